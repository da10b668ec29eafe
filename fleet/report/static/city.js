// The map's nodes, roads and places. Coordinates are metres east and south.

class City {
  constructor({ ids, x, y, roads, places }) {
    Object.assign(this, { ids, x, y, roads, places: new Map(places), middles: new Map() });
    this.numbers = new Map(ids.map((id, node) => [id, node]));
    this.all = ids.map((_, node) => node);
  }

  /** The nodes of a place. A node's id names the place of that one node. */
  nodesOf(name) {
    return this.numbers.has(name) ? [this.numbers.get(name)] : (this.places.get(name) ?? []);
  }

  /** The smallest place that holds a node, if any does. */
  placeOf(node) {
    this.smallest ??= new Map(
      [...this.places]
        .sort(([, a], [, b]) => b.length - a.length)
        .flatMap(([name, nodes]) => nodes.map((each) => [each, name])),
    );
    return this.smallest.get(node);
  }

  /** A node's id becomes the name of its place, with the id if the place has other nodes too. */
  nameOf(id) {
    const place = this.placeOf(this.numbers.get(id));
    return !place ? id : this.places.get(place).length > 1 ? `${place} (${id})` : place;
  }

  /** The member of `nodes` that is nearest to their middle. */
  middleOf(nodes) {
    const mean = (axis) => nodes.reduce((sum, node) => sum + axis[node], 0) / nodes.length;
    return this.nearest(mean(this.x), mean(this.y), nodes);
  }

  middleOfPlace(name) {
    if (!this.middles.has(name)) this.middles.set(name, this.middleOf(this.nodesOf(name)));
    return this.middles.get(name);
  }

  nearest(x, y, nodes = this.all) {
    const away = (node) => (this.x[node] - x) ** 2 + (this.y[node] - y) ** 2;
    return nodes.reduce((best, node) => (away(node) < away(best) ? node : best));
  }

  bounds(nodes) {
    const ends = (axis) => [
      nodes.reduce((least, node) => Math.min(least, axis[node]), Infinity),
      nodes.reduce((most, node) => Math.max(most, axis[node]), -Infinity),
    ];
    return [...ends(this.x), ...ends(this.y)];
  }
}
