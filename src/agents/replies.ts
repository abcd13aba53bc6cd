// What an agent replies to a request that it has let in.
import { isReadableBy, proveAnswers } from '../router/proving.js';
import { noRecord, type Answer } from '../router/query.js';
import { forFirstVersion } from './first-version.js';
import type { Snapshot } from './followed-archive.js';
import { MAX_TRANSFORMS, type Reply, type Request } from './messages.js';

/**
 * A flood can give one key more transforms than an answer may hold. Links to requests give way first, and those that
 * stay say that there are more. No rewrite can be spared, since each may lead to another sender, so that is a gap.
 */
export function withinLimits(answer: Answer): Answer {
  if (answer.transforms.length <= MAX_TRANSFORMS) return answer;
  const others = answer.transforms.filter(({ kind }) => kind !== 'request');
  if (others.length >= MAX_TRANSFORMS) return noRecord('no-answer');
  const links = answer.transforms.flatMap((each) => (each.kind === 'request' ? [{ ...each, ambiguous: true }] : []));
  return { ...answer, transforms: [...others, ...links].slice(0, MAX_TRANSFORMS) };
}

export async function replyTo({ kind, session, queries, upTo }: Request, snapshot: Snapshot): Promise<Reply> {
  const { archive, digester, router, index, map } = snapshot;
  if (kind === 'ask') {
    const answers = router.answer(session, queries);
    if (upTo > 1) return { answers: answers.map(withinLimits), linksReplies: !!archive.manifest.settings.replies };
    const answerer = { map, router: index, lossless: archive.manifest.madeBy === 'replay' };
    return { answers: answers.map((answer, at) => forFirstVersion(answerer, queries[at], answer)) };
  }
  const proof = await proveAnswers(archive, digester, index, queries);
  if (typeof proof === 'string') return { excerpt: null };
  // An older coordinator cannot read newer records, and they would end its trace. A refusal costs it only one gap in
  // its evidence.
  if (isReadableBy(upTo, archive, proof.files)) return { excerpt: proof };
  return { refused: 'version', message: 'evidence from its records takes a newer coordinator; upgrade bloomtrace' };
}
