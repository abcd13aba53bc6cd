/** From the first microsecond to the last, both included. */
export type Span = [startUs: number, endUs: number];

/** In order, with those that touch made one. */
export function joinSpans(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  for (const [startUs, endUs] of spans.toSorted((first, second) => first[0] - second[0])) {
    const last = joined.at(-1);
    if (last && startUs <= last[1] + 1) last[1] = Math.max(last[1], endUs);
    else joined.push([startUs, endUs]);
  }
  return joined;
}
