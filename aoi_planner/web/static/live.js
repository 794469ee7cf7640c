// Asks the live view for news a few times a second, and shows it. Asking is also how the page
// notices that the connection is lost, and how it comes back.

const POLL_MS = 200;
const RETRY_MS = 700;
const STALE_MS = 2000; // Without news for this long, nothing on the page counts as live.
const PATIENCE_MS = [2500, 14000]; // For a usual reply, and for one that may bring a large plan.

const siteMap = new SiteMap();
const editor = new DeviceEditor(siteMap.map);
const table = new DeviceTable((device) => siteMap.point(device));
const cards = new DroneCards(commandDrone);
const state = {};
let [versions, devices, shownKey] = [{}, [], ""];
let heard = null; // When the news that is shown was true, by this device's clock.

function dronesOf(plan, patrol) {
  const inOrder = (a, b) => a.name.localeCompare(b.name, "en", { numeric: true });
  return [...patrol.drones].sort(inOrder).map((drone) => {
    const route = plan?.routes.find((it) => !drone.name || it.vehicle === drone.name);
    return { ...drone, label: drone.name || route?.vehicle || "Drone", colour: route?.colour ?? "#555" };
  });
}

function show({ parts, may_control: mayControl }) {
  Object.assign(state, parts);
  const { view, plan, patrol } = state;
  if (parts.view) siteMap.useTiles(view.tiles);
  if ("plan" in parts) {
    siteMap.showPlan(plan, "Age");
    showProfile(plan);
  }
  if (parts.history) showHistory(parts.history);
  const hasPlanner = patrol.planner === "alive";
  siteMap.editor = mayControl && hasPlanner ? editor : null;
  byId("add").hidden = !siteMap.editor;
  const key = JSON.stringify([versions.plan, versions.ages, patrol.device_faults, hasPlanner, mayControl]);
  if (key !== shownKey) {
    shownKey = key;
    devices = describeDevices(plan, new Map(hasPlanner ? state.ages : []), new Map(Object.entries(patrol.device_faults)));
    siteMap.showDevices(devices);
    table.show(devices);
  }
  const drones = dronesOf(plan, patrol);
  siteMap.showDrones(drones, new Map(state.tracks));
  cards.show(drones, mayControl);
  setList(byId("problems"), patrol.problems.map(({ level, text }) => ({ level, text })));
  const why = view.has_control ? "Open the address with the token that aoi_live_view printed." : "Control is off.";
  setText(byId("access"), mayControl ? "Drag a device to move it." : `This page only shows the patrol. ${why}`);
  document.body.classList.remove("lost");
  showVerdict(verdictOf(plan, patrol, drones, devices));
}

function showLoss(reason) {
  document.body.classList.add("lost");
  const since = heard ? `Nothing here is live: it is from ${clock(heard / 1000)}. ` : "";
  showVerdict({ level: "error", title: "The connection is lost", detail: `${since}${reason}` });
}

let lossReason = "Trying again.";

async function poll(patienceMs) {
  let [waitMs, nextPatienceMs] = [RETRY_MS, PATIENCE_MS[0]];
  const asked = Date.now();
  try {
    const { status, text } = await ask(`state?${new URLSearchParams(versions)}`, patienceMs);
    if (status !== 200) throw new Error(status === 401 ? "The token is no longer valid: open the new address." : text);
    const news = JSON.parse(text);
    [versions, waitMs, heard, lossReason] = [news.versions, POLL_MS, asked - 1000 * news.age_s, "Trying again."];
    show(news);
    if (1000 * news.age_s > STALE_MS) lossReason = "The live view has stalled.";
  } catch (error) {
    // Short tries find a network that is back, and long ones get a large plan over a slow one.
    if (error.name === "AbortError" && patienceMs === PATIENCE_MS[0]) nextPatienceMs = PATIENCE_MS[1];
    lossReason = error.name === "Error" ? error.message : "Trying again.";
    showLoss(lossReason);
  }
  checkFreshness();
  setTimeout(poll, waitMs, nextPatienceMs);
}

function checkFreshness() {
  if (heard && Date.now() - heard > STALE_MS) showLoss(lossReason);
}

setInterval(checkFreshness, POLL_MS);
document.addEventListener("visibilitychange", checkFreshness);
poll(PATIENCE_MS[1]);
