// Ways to put things together, which every step of discovery needs.

/** The items in lists by `keyOf`. */
export function grouped<Key, Item>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

export const distinct = <Item>(items: Iterable<Item>): Item[] => [...new Set(items)];

export const sumOf = <Item>(items: readonly Item[], amountOf: (item: Item) => number): number =>
  items.reduce((sum, item) => sum + amountOf(item), 0);

/** The items that share the highest score. */
export function best<Item>(items: readonly Item[], scoreOf: (item: Item) => number): Item[] {
  const scores = items.map(scoreOf);
  const highest = scores.reduce((most, score) => Math.max(most, score), -Infinity);
  return items.filter((_, at) => scores[at] === highest);
}

/** The item, if there is just one. */
export const sole = <Item>(items: readonly Item[]): Item | undefined => (items.length === 1 ? items[0] : undefined);

export const median = (values: readonly number[]): number =>
  values.toSorted((first, second) => first - second)[values.length >> 1];

/** Sets of items that can be joined, each known by one of its members (union-find). */
export class Joined<Item> {
  private readonly parents = new Map<Item, Item>();

  rootOf(item: Item): Item {
    let root = item;
    for (let parent; (parent = this.parents.get(root)) !== undefined;) root = parent;
    if (root !== item) this.parents.set(item, root);
    return root;
  }

  has(first: Item, second: Item): boolean {
    return this.rootOf(first) === this.rootOf(second);
  }

  /** Returns whether they were apart. */
  join(first: Item, second: Item): boolean {
    const [kept, other] = [this.rootOf(first), this.rootOf(second)];
    if (kept !== other) this.parents.set(other, kept);
    return kept !== other;
  }

  setsOf<Some extends Item>(items: Iterable<Some>): Some[][] {
    return [...grouped(items, (item) => this.rootOf(item)).values()];
  }
}
