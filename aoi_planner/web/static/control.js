// Sends the operator's commands. Each is sent once: one that fails is reported, and never repeated.

const token = new URLSearchParams(location.search).get("token") ?? "";
const withToken = { Authorization: `Bearer ${encodeURIComponent(token)}` };
const NOTICE_MS = 6000;
const COMMAND_MS = 5000;
const REPLAN_MS = 8000; // A dragged device stays where it was dropped for this long.
const LEAST_DRAG_PX = 10; // A shorter drag is taken for a slip of the finger.

let noticeTimer = 0;

function notify(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
}

// Returns the reply's status and text, or throws if none has come in time.
async function ask(path, limitMs, options = {}) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), limitMs);
  try {
    const reply = await fetch(path, { headers: withToken, signal: abort.signal, ...options });
    return { status: reply.status, text: await reply.text() };
  } finally {
    clearTimeout(timer);
  }
}

async function send(command) {
  try {
    const { status, text } = await ask("command", COMMAND_MS, { method: "POST", body: JSON.stringify(command) });
    if (status === 200) return true;
    await question("The command was refused", text);
  } catch {
    await question("There was no answer", "The command may or may not have arrived.");
  }
  return false;
}

// Resolves to null if the operator cancels, and otherwise to the name that was typed, if any.
function question(title, detail, yes = "", wantsName = false) {
  const [dialog, name] = [byId("question"), byId("question-name")];
  setText(byId("question-title"), title);
  setText(byId("question-detail"), detail);
  setText(byId("question-no"), yes ? "Cancel" : "Close");
  Object.assign(byId("question-yes"), { textContent: yes, hidden: !yes });
  Object.assign(name, { value: "", hidden: !wantsName });
  if (!dialog.open) dialog.showModal();
  (wantsName ? name : byId("question-no")).focus();
  return new Promise((resolve) => {
    const end = (answer) => {
      dialog.close();
      resolve(answer);
    };
    dialog.oncancel = byId("question-no").onclick = () => end(null);
    byId("question-yes").onclick = () => end(name.value.trim());
    name.onkeyup = (event) => event.key === "Enter" && end(name.value.trim());
  });
}

async function commandDrone(action, drone) {
  if (action === "start") {
    const detail = ON_THE_GROUND.includes(drone.state)
      ? "It will arm and take off. Make sure that everybody is clear of it."
      : `${stateWords(drone)}. It will go back to the patrol.`;
    if ((await question(`Start ${drone.label}?`, detail, "Yes, start")) === null) return;
  }
  await send({ action, name: drone.name, confirmed: action === "start" });
}

class DeviceEditor {
  constructor(map) {
    this.map = map;
    byId("add").addEventListener("click", () => this.setAdding(!this.isAdding));
    map.on("click", ({ latlng }) => this.isAdding && this.add(latlng));
  }

  setAdding(isAdding) {
    this.isAdding = isAdding;
    byId("add").setAttribute("aria-pressed", isAdding);
    byId("map").classList.toggle("adding", isAdding);
    if (isAdding) notify("Press the map where the new device stands.");
  }

  async add({ lat, lng }) {
    this.setAdding(false);
    const name = await question("Add a device", `At ${lat.toFixed(6)}, ${lng.toFixed(6)}. Its name:`, "Add", true);
    if (name !== null && (await send({ action: "add", name, lat, lon: lng }))) notify(`Adding ${name}.`);
  }

  async move(marker) {
    const [{ id, at }, to] = [marker.device, marker.getLatLng()];
    const isMeant = this.map.project(at).distanceTo(this.map.project(to)) >= LEAST_DRAG_PX;
    marker.heldUntil = performance.now() + REPLAN_MS;
    if (isMeant && (await send({ action: "move", name: id, lat: to.lat, lon: to.lng }))) {
      notify(`Moving ${id} by ${Math.round(to.distanceTo(at))} m.`);
    } else {
      marker.heldUntil = 0;
      marker.setLatLng(at);
    }
  }

  buttons({ id }) {
    const button = element("button", "", "Remove");
    button.addEventListener("click", async () => {
      this.map.closePopup();
      if ((await question(`Remove ${id}?`, "Its data will no longer be collected.", "Yes, remove")) === null) return;
      if (await send({ action: "remove", name: id })) notify(`Removing ${id}.`);
    });
    return [element("div", "buttons", button)];
  }
}
