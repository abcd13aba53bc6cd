// The words of an answer that count. Students paste from a trace, so names come with times, chances and captions.

const TOKEN = [
  /(?:\d{4}-\d\d-\d\d[t ])?(?<time>\d\d?:\d\d:\d\d)(?!:)(?:[.,]\d+)?(?:z|\+00:?00)?/,
  /\d+(?:\.\d+){3}(?:[:/]\d+)?/,
  /\d+(?:\.\d+)?(?:e-\d+)?(?![\p{L}\p{N}])/u,
  /[\p{L}\p{N}]+(?:_[\p{L}\p{N}]+)*|\?/u,
]
  .map(({ source }) => source)
  .join('|');
const MAC = /\b(?:[\da-f]{2}(?:[:-][\da-f]{2}){5}|[\da-f]{4}(?:\.[\da-f]{4}){2})\b/g;
const JSON_FIELD = /"[a-z]\w+" ?:/g;
const PHRASES = /false-positive chance|may be false|(?:the )?source address is forged|belongs to|dropped (?:in|at|by)/g;
/** They say what a name is. Words that change an answer, such as "not" and "or", must never be here. */
const CAPTIONS = new Set(
  `am and at bundle bundles byte bytes candidate candidates claim claims design direction forger frame frames host hosts
  interface is json model models ms node offset offsets origin origins path paths port possible query real router routers row series sourceowner the then
  utc yes`.split(/\s+/),
);

/** What a word may be other than a name. Such a word counts only if the right answer has one of its sort. */
const DETAILS = {
  time: /^\d\d:\d\d:\d\d$/,
  mac: /^[\da-f]{12}$/,
  address: /^\d+(\.\d+){3}/,
  number: /^\d+(\.\d+)?(e-\d+)?$/,
  letter: /^\p{L}$/u,
  interface: /^(eth|port)\d+$/,
  direction: /^(in|out)$/,
  blank: /^\?$/,
};
type Sort = keyof typeof DETAILS | 'name';
const DETAIL_SORTS = Object.keys(DETAILS) as (keyof typeof DETAILS)[];

export const sortOf = (word: string): Sort => DETAIL_SORTS.find((sort) => DETAILS[sort].test(word)) ?? 'name';

const TOKENS = new RegExp(TOKEN, 'gu');

/** In lower case. A time is cut to its seconds, and a MAC address to its digits. */
function tokensOf(text: string): string[] {
  const plain = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(JSON_FIELD, ' ')
    .replace(PHRASES, ' ')
    .replace(MAC, (mac) => mac.replace(/\W/g, ''))
    .replace(/\b(\d)(?:st|nd|rd|th)\b/g, '$1');
  return [...plain.matchAll(TOKENS)].map((match) => match.groups?.time?.padStart(8, '0') ?? match[0]);
}

/** Makes one word of those that are one item of the right answer, as `no record` is of `no-record`. */
function joined(words: string[], items: string[][]): string[] {
  // Longest first, since `New-York-lan` begins with `New-York`.
  const phrases = items.filter((parts) => parts.length > 1).sort((first, second) => second.length - first.length);
  const result: string[] = [];
  for (let at = 0; at < words.length;) {
    const item = phrases.find((parts) => parts.every((part, offset) => words[at + offset] === part));
    result.push(item?.join(' ') ?? words[at]);
    at += item?.length ?? 1;
  }
  return result;
}

/** `elm eth0 eth2 oak` is `elm eth0`, `elm eth2` and `oak`. */
function withRouters(words: string[]): string[] {
  const isInterface = (at: number): boolean => at < words.length && sortOf(words[at]) === 'interface';
  let router = '';
  return words.flatMap((word, at) => {
    if (isInterface(at)) return [`${router} ${word}`];
    router = word;
    return isInterface(at + 1) ? [] : [word];
  });
}

interface Reader {
  /** One word for each item of the right answer. */
  right: string[];
  /** The words of a text that count, with any of the sorts in `also`. */
  read(text: string, also?: readonly Sort[]): string[];
}

/** Reads texts as answers to a question whose right answer has these items. */
export function readerFor(value: readonly string[]): Reader {
  const items = value.map(tokensOf);
  const parts = items.flat();
  const sorts = new Set(parts.map(sortOf));
  const areLetters = items.length > 1 && sorts.size === 1 && sorts.has('letter');
  const areInterfaces = items.every((item) => item.length === 2 && sortOf(item[1]) === 'interface');
  return {
    right: items.map((item) => item.join(' ')),
    read(text, also = []) {
      const words = tokensOf(text).filter((word) => {
        const sort = sortOf(word);
        return sort === 'name' ? !CAPTIONS.has(word) || parts.includes(word) : sorts.has(sort) || also.includes(sort);
      });
      // Letters need nothing between them.
      if (areLetters) return words.flatMap((word) => (sortOf(word) === 'name' ? Array.from(word) : [word]));
      return areInterfaces ? withRouters(words) : joined(words, items);
    },
  };
}

/** Words that a remark has, and a list of names has not. */
const PROSE = /\b(i|it|is|was|the|this|that|of|from|by|with|because|since|see|not|no|sure|think|guess|step)\b/i;
const HEDGE = /^\s*(or|and|also|maybe|perhaps)\b/i;

/** The text, and what is left of it without a remark: a last cell under no heading, or all after the first sentence. */
export function withoutRemarks(text: string): string[] {
  const cuts = [Math.max(text.lastIndexOf(','), text.lastIndexOf(';')), text.search(/\. /)];
  const isRemark = (rest: string): boolean => /^\s*\p{L}\S* \S/u.test(rest) && PROSE.test(rest) && !HEDGE.test(rest);
  return [text, ...cuts.filter((at) => at > 0 && isRemark(text.slice(at + 1))).map((at) => text.slice(0, at))];
}
