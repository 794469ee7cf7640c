// Answers the operator's one question: is the data fresh, and if not, why?

const STATES = {
  lost: "Its bridge has stopped reporting",
  unheard: "No word from its bridge yet",
  disconnected: "No link to the drone",
  idle: "On the ground, with nothing to fly",
  checking: "Reading the mission that it is flying",
  uploading: "On the ground, receiving its mission",
  ready: "On the ground, ready to start",
  starting: "Starting",
  flying: "Flying the patrol",
  paused: "Paused in the air",
  returning: "Returning home",
  yielded: "A pilot, a ground station or a failsafe has taken over",
};

const stateWords = (drone) => (Object.hasOwn(STATES, drone.state) ? STATES[drone.state] : drone.state);

function listed(entries) {
  const more = entries.length > 3 ? [`And ${entries.length - 3} more`] : [];
  return [...entries.slice(0, 3), ...more].map((entry) => `${entry}.`).join(" ");
}

function verdictOf(plan, patrol, drones, devices) {
  const verdict = (level, title, ...reasons) => ({ level, title, detail: listed(reasons.flat()) });
  const told = (drone) => `${drone.label}: ${stateWords(drone)}`;
  const gone = drones.filter((drone) => ["lost", "disconnected"].includes(drone.state));
  if (patrol.planner === "lost") {
    return verdict("error", "The planner has stopped reporting", "The ages are unknown, and the map shows its last plan", gone.map(told));
  }
  if (gone.length) {
    const title = `No news of ${gone.length > 1 ? counted(gone.length, "drone") : gone[0].label}`;
    return verdict("error", title, gone.map(told), "A drone in the air flies on");
  }
  if (patrol.planner === "unheard") return verdict("", "Waiting for the planner", "None is running in this namespace");
  const named = (drone) => drone.problems.map((it) => ({ ...it, text: `${drone.label}: ${it.text}` }));
  const isSerious = (it) => it.level === "error" || (it.about === "route" && patrol.is_plan_outdated);
  const serious = [...patrol.problems, ...drones.flatMap(named)].filter(isSerious);
  if (!plan) return verdict("warning", "There is no plan yet", patrol.problems.map((it) => it.text));
  const busy = new Set(plan.devices.map((device) => device.vehicle));
  const grounded = drones.filter((it) => it.state !== "flying" && (it.state !== "idle" || !it.name || busy.has(it.name)));
  const troubled = devices.filter((device) => device.note);
  const reasons = [...serious.map((it) => it.text), ...grounded.map(told), ...troubled.map((it) => `${it.id}: ${it.reason ?? it.note}`)];
  // With age limits, each device's last peak is compared with its own limit, and not with the MAI.
  const share = Math.max(0, ...devices.map((device) => (device.limit_s ? device.peakS / device.limit_s : 0)));
  const isOver = plan.limits ? share > 1 : patrol.measured_s > plan.overdue_s;
  const figures = plan.limits
    ? `The stalest data has reached ${Math.round(100 * share)}% of its age limit`
    : `Stalest data ${duration(patrol.measured_s)}, predicted ${duration(plan.mai_s)}`;
  const level = serious.some((it) => it.level === "error") ? "error" : "warning";
  const late = troubled.filter((device) => device.kind === "late").length;
  if (late) return verdict(level, `The data of ${counted(late, "device")} is not fresh`, reasons);
  if (serious.length) return verdict(level, "The patrol needs attention", reasons);
  if (grounded.length) return verdict(level, drones.length > grounded.length ? "Not every drone is collecting" : "No data is being collected", reasons);
  if (troubled.length) {
    const trouble = troubled.every((device) => device.kind === "left-out") ? "left out" : "with a problem";
    return verdict(level, `${counted(troubled.length, "device")} ${trouble}`, reasons, patrol.measured_s ? figures : []);
  }
  if (isOver) return verdict(level, "Data has arrived late", figures, "A pause or a change of route shows until the next delivery");
  if (patrol.measured_s === null || devices.some((device) => device.kind === "unknown")) {
    return verdict("", "On patrol, measuring the ages", patrol.progress.replace(/^./, (it) => it.toUpperCase()) || figures);
  }
  return verdict("ok", "The data is fresh", figures);
}
