import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { arrivalText } from '../../src/view/arrivals.js';
import { fateText } from '../../src/view/fate-text.js';
import { notesShown } from '../../src/view/notes-shown.js';
import { forgedText } from '../../src/view/summary-text.js';
import { lacks } from '../support/environment.js';
import { cases, run } from './cases.js';

const { flood, gap, lossy, ecmp, lanWithoutMacs, reflect, reflectWithGap, reflectUnlinked, drops } = cases();
const RED = '#f6c9c4';
const text = (...words) => run(...words).stdout;
const redNodes = (dot) => dot.split('\n').flatMap((line) => (line.includes(RED) ? /label="(\w+)/.exec(line)[1] : []));

describe('a packet with no origin', () => {
  test('has some candidates in its headline and the reason next, once', () => {
    const lines = text(...gap(), '--packet', 1).split('\n');
    expect(lines[1]).toMatch(/the origin is not known\. Candidates: (\w+, ){11}\w+ and 49 more\.$/);
    expect(lines[2]).toMatch(/^No origin is named: blind does not record\./);
    expect(lines.filter((line) => line.includes('does not record'))).toHaveLength(1);
  });

  test('is counted in a summary, which does not repeat traces that were shown in full', () => {
    const summary = text(...gap(), '--all');
    expect(summary).toMatch(/Packets with no origin +Candidates\n +20 +\w+, /);
    expect(summary).toContain('Why no origin is named:\n  Frame 1 and 19 others: blind does not record.');
    expect(summary).not.toContain('Gap');
    expect(text(...gap(), '--packet', '1,2').match(/does not record/g)).toHaveLength(2);
  });

  test.skipIf(lacks('dot'))('has candidates and a caption in DOT, and nothing red', () => {
    const dot = text(...gap(), '--all', '--dot', '-');
    expect(dot.match(/candidate for 20 packets/g)).toHaveLength(51);
    expect(redNodes(dot)).toEqual([]);
    const drawn = execFileSync('dot', ['-Tsvg'], { input: dot, encoding: 'utf8' });
    expect(drawn).toContain('10 more candidates');
    expect(drawn).toContain('blind does not record');
  });

  test('keeps the gaps that no reason speaks of', () => {
    const gaps = ['r1', 'r10'].map((router) => ({ router, bridged: false }));
    expect(notesShown({ notes: ['No origin is named: r10 did not answer.'], gaps }).gaps).toEqual([gaps[0]]);
  });
});

describe('false branches', () => {
  test('an honest host is not called a forger for packets that may be those of another', () => {
    expect(forgedText({ packets: 22, alone: 15, forged: 7 })).toBe('0 to 7');
    expect(forgedText({ packets: 22, alone: 22, forged: 7 })).toBe('7');
  });

  test("a packet's two origins are 'one of' in text, neither is red in DOT, and JSON lists both", () => {
    const { packet, origins } = run(...flood(), '--json')
      .json()
      .traces.find((trace) => trace.origins.length === 2);
    const words = [...flood(), '--packet', packet];
    for (const flags of [[], ['--summary']]) expect(text(...words, ...flags)).toMatch(/^Origin: one of \w+, \w+\./m);
    const dot = text(...words, '--dot', '-');
    for (const origin of origins) expect(dot).toContain(`${origin}\\n(possible origin)`);
    expect(redNodes(dot)).toEqual([]);
  });

  test('a summary sets apart the origins that chance explains, and keeps every warning', () => {
    const { origins, traces } = run(...flood(), '--json').json();
    const named = (wanted) => origins.filter(({ supported }) => supported === wanted).map(({ origin }) => origin);
    const summary = text(...flood());
    const [, , first, second] = summary.split('\n\n').map((table) => [...table.matchAll(/^ {2}([a-z]+) /gm)]);
    expect([first, second].map((rows) => rows.map((row) => row[1]))).toEqual([named(true), named(false)]);
    expect(named(false).length).toBeGreaterThan(2);
    for (const note of new Set(traces.flatMap(({ notes }) => notes))) expect(summary).toContain(note);
    expect(redNodes(text(...flood(), '--dot', '-')).sort()).toEqual(named(true).sort());
  });
});

describe('times of arrival', () => {
  test('a simulated one is exact', () => {
    expect(text(...gap(), '--packet', 1)).toMatch(/victim eth0 +\d\d:\d\d:\d\d\.\d{6} /);
  });

  test.each([
    ['2026-01-01T23:59:59.999001Z', '00:00:00.000'],
    ['2026-01-01T23:59:59.999000Z', '23:59:59.999'],
  ])('a span that ends at %s is rounded outwards', (latestTime, end) => {
    const hop = { seenBy: 'both', earliestTime: '2026-01-01T23:59:59.000999Z', latestTime };
    expect(arrivalText(hop, [hop])).toBe(`23:59:59.000 to ${end}`);
  });
});

describe('real routers', () => {
  test('a hop has a span, or no time where nobody saw it', () => {
    const [, hops] = text(...lossy(), '--packet', 97).split('\n\n');
    expect(hops).toMatch(/h3 eth0 +r5 eth2 +[\d:.]{12} to [\d:.]{12} /);
    expect(hops).toMatch(/victim eth0 +- +nobody/);
    expect(hops).not.toMatch(/\.\d{6}/);
  });

  test('a loop is told for one packet and for all', () => {
    for (const words of [['--packet', 122], ['--all']]) expect(text(...ecmp(), ...words)).toContain('r4 > r2 > r4');
  });

  test('a sender that goes by its MAC address does not make the owner of the address an origin', () => {
    const headline = text(...lanWithoutMacs(), '--packet', 2).split('\n')[1];
    expect(headline).toMatch(/^Origin: 02:36:0a:17:9f:50\. .*belongs to h3/);
  });
});

describe('replies', () => {
  test('a forged request names its forger, an honest one nobody, and the server is never the origin', () => {
    const [, honest, forged] = text(...reflect(), '--packet', '2,4').split(/^Frame /m);
    expect(honest).toContain("This is dns's answer to a request that victim really sent. It is an honest reply");
    expect(forged).toContain("This is dns's answer to a request that h2 sent with your address.");
    expect(forged).toMatch(
      /The request: .*\nPath: +h2 > r3 > r1 > r2 > r4 > r5 > dns\n[^]*The reply: .*\nPath: +dns >/,
    );
    expect(honest + forged).not.toMatch(/Origin|Sender/);
  });

  test('a summary ranks forgers and reflectors apart, and counts what is not known', () => {
    const summary = text(...reflectWithGap(), '--all');
    expect(summary).toContain('60 reflected (the request was forged), 20 honest, 34 not known to be either.');
    expect(summary).toMatch(/Forger .*\n +h3 +33 .* 3\.1 times\n +h1 +27 .*\n\n.*Candidates\n +34 +h2, r3\n/);
    expect(summary).toMatch(/Reflector .*\n +web +36 /);
    expect(text(...reflectWithGap(), '--packet', 4)).toContain(
      'a request whose sender is not known. Candidates: h2, r3. Whether the request was forged is not known',
    );
  });

  test('without links, the note on reflectors comes once, also with logs', () => {
    expect(text(...reflectUnlinked(), '--packet', '2,4', '--log').match(/only a reflector/g)).toHaveLength(1);
  });

  test.skipIf(lacks('dot'))('DOT has only forgers in red, and requests dotted', () => {
    const dot = text(...reflect(), '--packet', 4, '--dot', '-');
    expect(redNodes(dot)).toEqual(['h2']);
    expect(dot.match(/->.*dotted/g)).toHaveLength(6);
    expect(execFileSync('dot', ['-Tplain'], { input: dot, encoding: 'utf8' })).toContain('dns\\n(reflector)');
  });
});

describe('forward traces', () => {
  test('a packet in several pieces has the fate of those that decide it', () => {
    const ends = [
      { fate: 'delivered', node: 'victim' },
      { fate: 'dropped', node: 'r3' },
    ];
    expect(fateText({ fate: 'dropped', ends })).toBe('Dropped in r3. Other pieces or copies of it ended otherwise.');
    expect(fateText({ fate: 'unknown', ends: [{ fate: 'unknown', node: 'r4', next: 'r3' }] })).toBe(
      'Fate unknown after r4 sent it towards r3.',
    );
  });

  test('say each fate, rank the ends, and have no backward words', () => {
    const all = text(...drops(), '--all', '--log');
    for (const sentence of ['Dropped in r3.', 'Lost on the link from r4 to r3.', 'Delivered to victim.'])
      expect(all).toContain(`\n${sentence}\nPath:   h1 > r5`);
    expect(all).toMatch(/Where they end\n +92 +Delivered to victim\n +26 +Lost on the link from r4 to r3\n/);
    expect(all).not.toMatch(/origin|\? >|upstream/i);
  });

  test.skipIf(lacks('dot'))('DOT draws the link of a loss, though no path crosses it', () => {
    const input = text(...drops(), '--packet', 2, '--dot', '-');
    expect(execFileSync('dot', ['-Tplain'], { input, encoding: 'utf8' })).toMatch(/^edge n2 n3 .* lost .* dashed/m);
  });
});
