// A packet's queries, as the steps that the page's script goes through.
import { Direction } from '../../capture/batch.js';
import { printable } from '../../io/terminal.js';
import type { LoggedQuery, Trace } from '../../trace/explain/result.js';
import { answerWords, type Asked } from './answers.js';
import type { Drawn } from './arrows.js';
import type { Step, StepData } from './browser/map-data.js';
import type { ShownFilters } from './filters.js';
import type { Sample } from './samples.js';
import type { Wiring } from './wiring.js';

const legsOf = (trace: Trace): Trace[] => (trace.request ? [trace, trace.request] : [trace]);

/** The interfaces that said yes, each with the directions that did. */
function portsSeen({ claims }: Asked): Step['seenOn'] {
  return [...new Set(claims.flatMap(({ port }) => port ?? []))].map((name) => {
    const has = (wanted: Direction): boolean =>
      claims.some(({ port, direction }) => port === name && direction === wanted);
    const ways = [has(Direction.in) && 'in', has(Direction.out) && 'out'].filter(Boolean).join(', ');
    return [printable(name), ways || 'in or out'];
  });
}

export function stepDataOf(
  samples: readonly Sample[],
  wiring: Wiring,
  { placeOf }: Drawn,
  { filters }: ShownFilters,
): StepData {
  const legs = samples.flatMap(({ trace }) => legsOf(trace));
  const queries = legs.flatMap(({ log = [] }) => log);
  const routers = new Set([...queries.map(({ router }) => router), ...legs.flatMap(({ paths }) => paths.flat())]);
  const ports = [...routers]
    .flatMap((router) =>
      wiring
        .portsOf(router)
        .map(({ port, peer }) => ({ node: placeOf(router), name: printable(port), toward: placeOf(peer) })),
    )
    .filter(({ node, toward }) => node >= 0 && toward >= 0);
  return { ports, filters, keys: [...new Set(queries.map(({ key }) => key))] };
}

/** `keys` are all that the page asks about. */
export function stepsOf({ trace, asked }: Sample, drawn: Drawn, { probes }: ShownFilters, keys: string[]): Step[] {
  const stepOf = (query: LoggedQuery, leg: Trace, own: Asked): Step => {
    const { step, router, after, answer, key } = query;
    const about = trace.request ? ` about the ${leg === trace ? 'reply' : 'request'}` : '';
    const { verdict, remarks } = answerWords(query, !!leg.fate);
    const said = [...own.claims.map(({ text }) => text), ...remarks].join('; ');
    const more = [said && (answer === 'yes' ? `The filters say it ${said}.` : `There is ${said}.`), own.doubt].filter(
      Boolean,
    );
    const lead = after === router ? '' : `, following ${after}`;
    return {
      router: drawn.placeOf(router),
      name: printable(router),
      way: after === router ? [] : drawn.wayOf(after, router),
      answer,
      ...(leg !== trace && { isRequest: true }),
      number: step,
      of: leg.queries,
      sentence: printable([`${about}, to ${router}${lead}. Answer: ${verdict}.`, ...more].join(' ')),
      seenOn: portsSeen(own),
      key: keys.indexOf(key),
      probes: probes.get(own) ?? { pages: [], note: '' },
    };
  };
  return legsOf(trace).flatMap((leg, legAt) =>
    (leg.log ?? []).map((query, at) => stepOf(query, leg, asked[legAt][at])),
  );
}
