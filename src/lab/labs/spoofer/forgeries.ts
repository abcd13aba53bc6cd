// Which of the forged packets have traces that make good questions.
import type { LoggedQuery, Trace } from '../../../trace/explain/result.js';
import { follows } from '../scenery/traces.js';

/** How many of the second packet's routers are off the first's path. */
const OWN_ROUTERS = 3;

export interface Forgery {
  /** The true one. */
  path: string[];
  trace: Trace;
  log: LoggedQuery[];
  /** The queries to routers that are not on the path. */
  strays: LoggedQuery[];
  /** Each as `router:interface`. */
  falseYeses: string[];
}

function falseYesesOf({ hops, log = [] }: Trace): string[] {
  const crossed = hops.flatMap((hop) => [`${hop.from}:${hop.fromInterface} out`, `${hop.to}:${hop.toInterface} in`]);
  const yeses = log.flatMap(({ router, sightings }) => sightings.map(({ series }) => `${router}:${series}`));
  return [...new Set(yeses.filter((yes) => !crossed.includes(yes)).map((yes) => yes.split(' ')[0]))];
}

export function forgeryOf(trace: Trace, path: string[]): Forgery {
  const log = trace.log ?? [];
  const strays = log.filter(({ router }) => !path.includes(router));
  return { path, trace, log, strays, falseYeses: falseYesesOf(trace) };
}

/** Whether a beginner can follow it: each false `in` leads to a plain no, and no two queries look alike. */
function isClear({ path, trace, log, strays }: Forgery): boolean {
  const arrivals = log.flatMap(({ sightings }) => sightings).filter(({ series }) => series.endsWith(' in'));
  const differIn = (field: 'router' | 'elapsedUs'): boolean =>
    new Set(log.map((query) => query[field])).size === log.length;
  return (
    follows(trace, path) &&
    strays.every(({ answer }) => answer === 'no') &&
    arrivals.length === log.length &&
    differIn('router') &&
    differIn('elapsedUs')
  );
}

/** One `in` and some `out`s, but no more than it has routers, so that listing every yes earns nothing. */
function hasFewFalseYeses({ path, strays, falseYeses }: Forgery): boolean {
  return strays.length === 1 && falseYeses.length > 1 && falseYeses.length <= path.length - 2;
}

export function differs(path: string[], first: string[]): boolean {
  return path.slice(1, -1).filter((router) => !first.includes(router)).length >= OWN_ROUTERS;
}

/** The first packet's trace must not answer the questions about the second. */
export function choosePair(forgeries: Forgery[]): [Forgery, Forgery] | undefined {
  const clear = forgeries.filter(isClear);
  for (const captured of clear.filter(hasFewFalseYeses)) {
    const logged = clear.find(
      ({ path, trace, strays }) =>
        strays.length > 0 && differs(path, captured.path) && trace.source !== captured.trace.source,
    );
    if (logged) return [captured, logged];
  }
  return undefined;
}
