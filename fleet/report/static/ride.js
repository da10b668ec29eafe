// A picked request: what it asked for, who won it, and how far it has got.

const wishOf = ({ pickup, dropoff, spec, reason }) =>
  `${pickup || "off the map"} → ${spec || dropoff || (reason === "off_map" ? "off the map" : "a task there")}`;

const statusTag = (status) => html("span", { class: `status ${status}` }, status);

const requestItem = (request, origin, onclick) =>
  html(
    "li",
    {},
    html(
      "button",
      { type: "button", onclick },
      html("b", {}, request.id),
      statusTag(request.status),
      html("span", { class: "hint" }, `${shownTime(request.time, origin)} · ${wishOf(request)}`),
    ),
  );

class Ride {
  /** `request` has the fields of the HTTP API. `path` has its nodes, and when each is reached. */
  constructor(request, goal, path, city) {
    Object.assign(this, { request, city }, path);
    this.goal =
      goal ??
      (request.dropoff && request.pickup ? tripTo(request.dropoff) : { reach: [], avoid: [] });
    this.start = city.nodesOf(request.pickup);
    this.states = this.goal.step ? statesAlong(this.goal, city, this.nodes) : [];
    if (!goal && this.states.length) {
      // A plain trip may pass its goal, and ends only where the vehicle stops there.
      this.states = this.states.map((_, at) =>
        at && at === this.nodes.length && request.completed_at !== null ? DONE : START,
      );
    }
    const named = (names, colour) =>
      names
        .filter((name) => city.nodesOf(name).length)
        .map((name) => [name, city.middleOf(city.nodesOf(name)), colour]);
    this.labels = [
      ...named([request.pickup], INK),
      ...named(this.goal.reach, "#007a59"),
      ...named(this.goal.avoid, "#b34700"),
    ];
  }

  reachedBy = (time) => countUpTo(this.times, time);

  /** All that the map should show of it. */
  extent = () => [
    ...this.start,
    ...this.nodes,
    ...this.goal.reach.flatMap((name) => this.city.nodesOf(name)),
  ];

  /** Fill the side panel. A `lone` ride is a route that no vehicle had to win. */
  show({ origin, lone, close }) {
    const { request, goal } = this;
    const tags = (kind) =>
      goal[kind].map((name) => html("span", { class: `place ${kind}` }, `${kind} ${name}`));
    const back = html("button", { type: "button", id: "back", onclick: close }, "Back");
    const why = request.explanation && `Rejected as ${request.reason}: ${request.explanation}.`;
    this.automaton = goal.step && drawAutomaton(goal, this.states);
    this.progress = html("p", { id: "progress" });
    const parts = [
      !lone &&
        html("div", { class: "row" }, html("h2", {}, request.id), statusTag(request.status), back),
      why && html("p", { class: "error" }, why),
      request.spec && html("code", { class: "formula" }, request.spec),
      html("div", { class: "places" }, tags("reach"), tags("avoid")),
      html(
        "dl",
        { class: "facts" },
        this.facts(origin, lone).flatMap(([name, text]) => [
          html("dt", {}, name),
          html("dd", {}, text),
        ]),
      ),
      this.automaton &&
        html(
          "section",
          {},
          html("h3", {}, "Automaton"),
          this.progress,
          this.automaton.picture,
          html("p", { class: "hint" }, this.automaton.caption),
        ),
      request.spec &&
        !goal.step &&
        html("p", { class: "hint" }, "Drawing the automaton needs Spot."),
    ];
    $("ride").replaceChildren(...parts.filter(Boolean));
    [$("ride").hidden, $("finder").hidden] = [false, true];
  }

  facts(origin, lone) {
    const { request: r } = this;
    const at = (time) => shownTime(time, origin);
    const delay = r.completed_at - r.time - r.direct_seconds;
    const route = [
      ["From", r.pickup],
      ["Alone", r.direct_seconds !== null && `${shownNumber(r.direct_seconds)} s`],
    ];
    const life = [
      ["Customer", r.customer],
      ["Asked", `${shownMoment(r.time, origin)}${r.seats > 1 ? `, for ${r.seats} seats` : ""}`],
      ["Won by", r.vehicle && `${r.vehicle}, at ${at(r.assigned_at)}`],
      [
        "Picked up",
        r.picked_up_at !== null &&
          `${at(r.picked_up_at)}, after ${shownNumber(r.picked_up_at - r.time)} s`,
      ],
      [
        "Completed",
        r.completed_at !== null && `${at(r.completed_at)}, with a delay of ${shownNumber(delay)} s`,
      ],
      [
        "Expected",
        r.completed_at === null &&
          r.expected_completion_at &&
          `to end at ${at(r.expected_completion_at)}`,
      ],
    ];
    return [...route, ...(lone ? [] : life)].filter(([, text]) => text);
  }

  /** Mark the automaton's state at this time. */
  follow(time) {
    if (!this.automaton) return;
    const reached = this.reachedBy(time);
    const state = this.states[reached];
    const text = !reached
      ? "Not picked up."
      : state === DONE
        ? "Satisfied."
        : `Riding, in state ${state}.`;
    this.automaton.mark(reached ? state : null);
    if (this.progress.textContent !== text) this.progress.textContent = text;
  }

  static hide() {
    [$("ride").hidden, $("finder").hidden] = [true, false];
  }
}
