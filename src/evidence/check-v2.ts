// Version 2: each listed answer is proven by itself, and then the rules are applied to them.
import { isDeepStrictEqual } from 'node:util';
import { Unproven } from '../archive/excerpt.js';
import { seriesName } from '../archive/series.js';
import type { Answer } from '../router/query.js';
import type { Inquiry } from './bundle.js';
import { judged, outline, type Judged } from './judging.js';
import type { Asked, OpenBundle } from './open-bundle.js';
import { hex, keyFrom, nodeNamed, requestOf } from './question.js';
import { claimsOf, statedAnswer } from './statements.js';

export const nameOfAsked = ({ router, key, elapsedUs }: Asked): string => `${router} ${elapsedUs} ${hex(key)}`;

/** `about` is for messages, as in `frame 17`. */
export async function checkV2(opened: OpenBundle, inquiry: Inquiry, about: string): Promise<Judged> {
  const { map } = opened;
  const witness = await opened.witnessFor(inquiry);
  const proven = new Map<string, Answer>();
  for (const { router: name, key, elapsedUs, answer: stated } of inquiry.answers) {
    const asked = { router: nodeNamed(map, name), key: keyFrom(key), elapsedUs };
    const node = map.topology.nodes[asked.router];
    const answer = witness(asked);
    if (!isDeepStrictEqual(statedAnswer(node, answer), stated)) {
      const seenOn = answer.sightings.map(({ series }) => `, ${seriesName(node, series)}`).join('');
      throw new Unproven(
        `its answer from ${name} about ${about} is not what its records show, which is: ${answer.verdict}${seenOn}`,
      );
    }
    proven.set(nameOfAsked(asked), answer);
  }

  const result = judged(map, requestOf(map, inquiry.question), (asked) => {
    const answer = proven.get(nameOfAsked(asked));
    if (answer) return answer;
    throw new Unproven(`${map.nameOf(asked.router)} had to be asked about ${about}, and its answer is left out`);
  });
  if (isDeepStrictEqual(claimsOf(result.trace), inquiry.claims)) return result;
  throw new Unproven(`its claims about ${about} are not what its records show, which is: ${outline(result.trace)}`);
}
