// Shows a card for each drone. A card is changed in place, so that no press of a button is lost.

const ACTIONS = { start: "Start", pause: "Pause", return_home: "Return", check: "Check" };
const CHECK_LEVELS = { WARN: "warning", FAIL: "error" };
const ON_THE_GROUND = ["idle", "uploading", "ready"];
// An action's button is disabled in the states in which it would do nothing.
const DISABLED_IN = { start: ["flying", "starting"], pause: ON_THE_GROUND, return_home: ON_THE_GROUND, check: [] };

class DroneCard {
  constructor(onAction) {
    this.parts = {
      name: element("h3"),
      state: element("span", "state"),
      facts: element("p", "facts"),
      problems: element("ul", "problems"),
      buttons: element("div", "buttons"),
      answer: element("ul", "problems answer"),
    };
    [this.summary, this.lines] = [element("summary"), element("ul", "problems")];
    this.check = element("details", "", this.summary, this.lines);
    const { name, state, facts, buttons, answer, problems } = this.parts;
    this.card = element("section", "card", name, state, facts, buttons, answer, problems, this.check);
    this.buttons = Object.entries(ACTIONS).map(([action, label]) => {
      const button = buttons.appendChild(element("button", action === "pause" ? "main" : "", label));
      button.addEventListener("click", () => onAction(action, this.drone));
      return [action, button];
    });
  }

  show(drone, mayControl) {
    const { name, state, facts, problems, buttons, answer } = this.parts;
    this.drone = drone;
    this.card.style.borderLeftColor = drone.colour;
    setText(name, drone.label);
    setText(state, stateWords(drone));
    const battery = drone.battery_pct === null ? "Battery unknown" : `Battery ${drone.battery_pct}%`;
    setText(facts, [battery, drone.height_m !== null && `${drone.height_m} m above home`].filter(Boolean).join(" · "));
    // The state is told above, so a diagnostic is shown only for what it adds.
    const added = (text) => text.replace(new RegExp(`^(${Object.keys(STATES).join("|")})([:;] |$)`), "");
    const entries = drone.problems.map(({ level, text }) => ({ level, text: added(text) }));
    setList(problems, entries.filter(({ text }, index) => text && !entries.slice(0, index).some((it) => it.text === text)));
    setList(answer, this.answers(drone));
    buttons.hidden = !mayControl;
    const isHeard = !["lost", "unheard", "disconnected"].includes(drone.state);
    for (const [action, button] of this.buttons) {
      button.disabled = !isHeard || DISABLED_IN[action].includes(drone.state);
    }
    this.showCheck(drone.check);
  }

  answers({ pending, answer }) {
    if (pending.length) return pending.map((action) => ({ level: "", text: `${ACTIONS[action]}: waiting for the drone` }));
    if (!answer) return [];
    return [{ level: answer.success ? "" : "error", text: `${ACTIONS[answer.action]}: ${answer.text}` }];
  }

  showCheck(check) {
    this.check.hidden = !check;
    if (!check) return;
    const lines = check.lines.map((text) => ({ level: CHECK_LEVELS[text.slice(0, 4)] ?? "", text: text.replace(/^(WARN|FAIL) /, "") }));
    const warnings = lines.filter((it) => it.level === "warning").length;
    const outcome = check.success ? `passed${warnings ? ` with ${counted(warnings, "warning")}` : ""}` : "FAILED";
    setText(this.summary, `Preflight check ${outcome}, ${duration(check.age_s)} ago`);
    setList(this.lines, ["error", "warning", ""].flatMap((level) => lines.filter((it) => it.level === level)));
  }
}

class DroneCards {
  constructor(onAction) {
    this.onAction = onAction;
    this.cards = new Map();
  }

  show(drones, mayControl) {
    const names = drones.map((drone) => drone.name);
    if (String(names) !== String([...this.cards.keys()]) || names.length !== this.cards.size) {
      this.cards = new Map(names.map((name) => [name, this.cards.get(name) ?? new DroneCard(this.onAction)]));
      byId("drones").replaceChildren(...[...this.cards.values()].map((it) => it.card));
    }
    drones.forEach((drone) => this.cards.get(drone.name).show(drone, mayControl));
  }
}
