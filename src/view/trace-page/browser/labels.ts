// Runs in the page: see SCRIPT in ../page.ts.
import type { Point } from './map-data.js';

/** By its centre. */
export interface Box extends Point {
  width: number;
  height: number;
}

export interface Line {
  from: Point;
  to: Point;
  /** How bad it is for a label to lie on it. */
  cost: number;
}

/**
 * Gives a function that finds room for one label after another, clear of the frame's edge, of `taken` and of those
 * before it. `gaps` are the distances from the anchor to try. It returns nothing where there is no room, or
 * where the lines under every place would cost `maxCost` or more.
 */
export function labelPlacer(
  frame: { width: number; height: number },
  taken: Box[],
  lines: Line[],
): (anchor: Point, width: number, height: number, gaps: number[], maxCost?: number) => Box | undefined {
  const overlap = (first: Box, second: Box): boolean =>
    2 * Math.abs(first.x - second.x) < first.width + second.width &&
    2 * Math.abs(first.y - second.y) < first.height + second.height;
  const crosses = (box: Box, { from, to }: Line): boolean => {
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    const bounds = { x: from.x + dx / 2, y: from.y + dy / 2, width: Math.abs(dx), height: Math.abs(dy) };
    const distance = Math.abs((box.x - from.x) * dy - (box.y - from.y) * dx);
    return overlap(box, bounds) && 2 * distance < box.width * bounds.height + box.height * bounds.width;
  };
  const isInside = ({ x, y, width, height }: Box): boolean =>
    2 * Math.abs(x - frame.width / 2) + width <= frame.width &&
    2 * Math.abs(y - frame.height / 2) + height <= frame.height;
  // In eighths of a turn: below, above, right, left, and then the corners.
  const directions = [2, 6, 0, 4, 1, 3, 7, 5].map((eighths) => (eighths * Math.PI) / 4);

  return (anchor, width, height, gaps, maxCost = Infinity) => {
    let best: Box | undefined;
    let leastCost = maxCost;
    for (const [ring, gap] of gaps.entries()) {
      for (const angle of directions) {
        if (leastCost <= 3 * ring) break;
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        const x = anchor.x + cos * gap + (Math.round(cos) * width) / 2;
        const box = { x, y: anchor.y + sin * gap + (Math.round(sin) * height) / 2, width, height };
        if (!isInside(box) || taken.some((other) => overlap(box, other))) continue;
        const cost = lines.reduce((sum, line) => sum + (crosses(box, line) ? line.cost : 0), 3 * ring);
        if (cost < leastCost) [best, leastCost] = [box, cost];
      }
    }
    if (best) taken.push(best);
    return best;
  };
}
