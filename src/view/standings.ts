// How strongly each origin, path and link may be shown. Text, DOT and the page all ask here, so they agree.
import type { Counts, OriginCount, PathCount, ReplyTotals, Trace, TraceResult } from '../trace/explain/result.js';
import { partInTrace, partsInRequests, partsInTotals, type Part, type PartOf } from './parts.js';

/**
 * `possible` is one of a packet's several origins, or an origin beside a gap. `chance` is an origin of many packets
 * that false positives could explain.
 */
export type Standing = Part | 'possible' | 'chance';

/**
 * Only a `sure` path or link is red. An `open` one comes out of a gap, and a `doubtful` one may be a false branch. The
 * rest are as certain as a sure one, but blame nobody. Where paths share a link, it has the first of their tones.
 */
export const TONES = ['sure', 'reply', 'forward', 'open', 'honest', 'ordinary', 'doubtful'] as const;
export type Tone = (typeof TONES)[number];

const PART_TONES: Record<Part, Tone> = {
  origin: 'sure',
  forger: 'sure',
  ordinary: 'ordinary',
  reflector: 'reply',
  server: 'reply',
  client: 'honest',
  asker: 'open',
};

type Origin = Pick<OriginCount, 'origin' | 'packets' | 'alone' | 'supported'>;
type Path = Pick<PathCount, 'path' | 'origin' | 'packets' | 'fate'>;

const linkName = (from: string, to: string): string => JSON.stringify([from, to]);
const linksOf = ({ path }: Path): string[] => path.slice(1).map((to, at) => linkName(path[at], to));

function sharedLinks([first, ...others]: readonly Path[]): string[] {
  let shared = linksOf(first);
  for (const other of others) {
    const links = new Set(linksOf(other));
    shared = shared.filter((link) => links.has(link));
  }
  return shared;
}

export function packetsIn({ summary }: Pick<Counts, 'summary'>): number {
  return Object.values(summary).reduce((total, count) => total + count);
}

/** For each candidate, the packets that it may have sent. */
export function packetsByCandidate({ candidates }: Counts): Map<string, number> {
  const counts = new Map<string, number>();
  for (const group of candidates) {
    for (const name of group.candidates) counts.set(name, (counts.get(name) ?? 0) + group.packets);
  }
  return counts;
}

export class Standings {
  private readonly standings = new Map<string, Standing>();
  private readonly surePaths = new Map<Path, Tone>();
  private readonly linkTones = new Map<string, Tone>();

  private constructor(origins: readonly Origin[], paths: readonly Path[], packets: number, partOf: PartOf) {
    const pathsFrom = new Map<string | null, Path[]>([
      [null, []],
      ...origins.map(({ origin }) => [origin, []] as [string, Path[]]),
    ]);
    for (const path of paths) pathsFrom.get(path.origin)?.push(path);
    for (const path of pathsFrom.get(null) ?? []) this.raise(linksOf(path), path.fate ? 'forward' : 'open');
    const shared = origins.length > 0 ? sharedLinks(paths) : [];
    for (const count of origins) {
      const part = partOf(count.origin);
      const standing = packets === 1 && count.alone === 0 ? 'possible' : count.supported ? part : 'chance';
      this.standings.set(count.origin, standing);
      if (standing === part) this.addSurePaths(count, pathsFrom.get(count.origin) ?? [], PART_TONES[part]);
      // Whoever sent the packets, they crossed what all paths share.
      this.raise(shared, PART_TONES[part]);
    }
  }

  static ofTotals(result: TraceResult): Standings {
    return new Standings(result.origins, result.paths, packetsIn(result), partsInTotals(result));
  }

  static ofRequests(replies: ReplyTotals): Standings {
    return new Standings(replies.requests.origins, replies.requests.paths, replies.packets, partsInRequests(replies));
  }

  /** A request's part is known only from its reply, so it must be given. */
  static ofTrace(trace: Trace, part = partInTrace(trace)): Standings {
    const { status, origins, paths, fate } = trace;
    const alone = Number(status === 'traced' && origins.length === 1);
    return new Standings(
      origins.map((origin) => ({ origin, packets: 1, alone, supported: true })),
      paths.map((path) => ({ path, origin: origins.includes(path[0]) ? path[0] : null, packets: 1, fate })),
      1,
      () => part,
    );
  }

  /** Undefined for a node that is no origin. */
  of(node: string): Standing | undefined {
    return this.standings.get(node);
  }

  /** For one of the result's own `paths`. */
  toneOfPath(path: Path): Tone {
    return path.origin === null ? 'open' : (this.surePaths.get(path) ?? 'doubtful');
  }

  toneOfLink(from: string, to: string): Tone {
    return this.linkTones.get(linkName(from, to)) ?? 'doubtful';
  }

  /**
   * A false branch can lead to a true origin too, which gives its packet a second path. So a path is sure only if it
   * has more packets than were counted twice: some packet must then have had no other.
   */
  private addSurePaths({ packets }: Origin, paths: readonly Path[], tone: Tone): void {
    const countedTwice = paths.reduce((sum, path) => sum + path.packets, 0) - packets;
    const sure = paths.filter((path) => path.packets > countedTwice);
    for (const path of sure) this.surePaths.set(path, tone);
    this.raise([...sharedLinks(paths), ...sure.flatMap(linksOf)], tone);
  }

  private raise(links: readonly string[], tone: Tone): void {
    for (const link of links) {
      if (TONES.indexOf(tone) < TONES.indexOf(this.linkTones.get(link) ?? 'doubtful')) this.linkTones.set(link, tone);
    }
  }
}
