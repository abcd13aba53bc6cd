// What an agent replies to a request that it has let in.
import { isFirstFormat, proveAnswers } from '../router/proving.js';
import { forFirstVersion } from './first-version.js';
import type { Snapshot } from './followed-archive.js';
import type { Reply, Request } from './messages.js';

export async function replyTo({ kind, session, queries, upTo }: Request, snapshot: Snapshot): Promise<Reply> {
  const { archive, digester, router, index, map } = snapshot;
  if (kind === 'ask') {
    const answers = router.answer(session, queries);
    if (upTo > 1) return { answers };
    const answerer = { map, router: index, lossless: archive.manifest.madeBy === 'replay' };
    return { answers: answers.map((answer, at) => forFirstVersion(answerer, queries[at], answer)) };
  }
  const proof = await proveAnswers(archive, digester, index, queries);
  if (typeof proof === 'string') return { excerpt: null };
  // A refusal costs an older coordinator one gap in its evidence, where records that it cannot read would end its trace.
  if (upTo > 1 || isFirstFormat(archive, proof.files)) return { excerpt: proof };
  return { refused: 'version', message: 'evidence from its records takes a newer coordinator; upgrade bloomtrace' };
}
