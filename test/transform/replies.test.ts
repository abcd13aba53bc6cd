import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { record, trace } from '../../src/index.js';
import { own, scratch } from '../support/environment.js';
import { packet } from '../support/networks.js';
import { oneRouter } from '../support/one-router.js';

const path = scratch();

describe('real servers', () => {
  const file = (name) => own('wild/reflect', name);
  async function traced(replies) {
    const archive = path('archive');
    await record({ captures: [file('captures')], topology: file('topology.yaml'), out: archive, seed: 1, replies });
    return trace({ archive, capture: file('victim.pcap') });
  }

  test('each reply leads to the path of its request, and the totals rank forgers and reflectors', async () => {
    const truth = JSON.parse(readFileSync(file('requests.json'), 'utf8'));
    const { traces, replies } = await traced(true);
    const linked = traces.filter(({ request }) => request);
    expect(linked.map(({ request, reflected }) => [request.paths, reflected])).toEqual(
      linked.map(({ packet }) => [[truth[packet]], truth[packet][0] !== 'victim']),
    );
    // The other four are the ACK and FIN of connections that the victim really opened.
    expect(replies).toMatchObject({ packets: 114, reflected: 94, honest: 20 });
    expect(replies.forgers.map(({ node, packets }) => `${node} ${packets}`)).toEqual(['h2 34', 'h3 33', 'h1 27']);
    expect(replies.reflectors.map(({ node }) => node)).toEqual(['web', 'ntp', 'dns', 'r5']);
    expect(replies.reflectors.at(-1).amplification).toBe(1);
  });

  test('without --replies, one note says that the senders may be reflectors', async () => {
    const { traces, notes, replies } = await traced(false);
    const about = (list) => list.filter((note) => note.includes('only a reflector'));
    expect([about(notes).length, about(traces.flatMap((each) => each.notes)).length, replies]).toEqual([
      1,
      1,
      undefined,
    ]);
  });
});

describe('two senders at one server', () => {
  const { traces } = oneRouter(path);
  const [VICTIM, SERVER] = ['10.0.1.1', '192.0.2.1'];

  /** `asks` are [time, host, payload], and `answers` [time, payload]. The victim is b, and the server is far. */
  async function sendersOf(port, asks, answers) {
    const seen = { 'a in': [], 'b in': [], 'far out': [], 'far in': [], 'b out': [] };
    asks.forEach(([timeUs, host, payload], id) => {
      const spec = { id: id + 2, sourcePort: 4000, destinationPort: port, payload: Uint8Array.from(payload) };
      seen[`${host} in`].push([timeUs, packet(VICTIM, SERVER, spec)]);
      seen['far out'].push([timeUs + 5, packet(VICTIM, SERVER, { ...spec, ttl: 63 })]);
    });
    answers.forEach(([timeUs, payload], id) => {
      const spec = { id: id + 500, sourcePort: port, destinationPort: 4000, payload: Uint8Array.from(payload) };
      seen['far in'].push([timeUs, packet(SERVER, VICTIM, spec)]);
      seen['b out'].push([timeUs + 5, packet(SERVER, VICTIM, { ...spec, ttl: 63 })]);
    });
    return (await traces(seen, 'b', { replies: true })).map(({ request, reflected }) =>
      request ? `${request.origins}${request.candidates.map((name) => `${name}?`).join('')} ${reflected}` : 'none',
    );
  }

  test("DNS's identifier tells them apart, in whatever order the answers come", async () => {
    const asks = [
      [100, 'a', [1, 1, 1, 0]],
      [110, 'b', [2, 2, 1, 0]],
    ];
    const answers = [
      [200, [2, 2, 0x81, 0]],
      [210, [1, 1, 0x81, 0]],
      [220, [3, 3, 0x81, 0]],
    ];
    expect(await sendersOf(53, asks, answers)).toEqual(['b false', 'a true', 'none']);
  });

  test('a service that copies nothing names a sender only while one alone is asking', async () => {
    const asks = [
      [100, 'a', [1]],
      [150, 'a', [2]],
      [500_100, 'a', [3]],
      [500_110, 'b', [4]],
      [900_100, 'b', [5]],
    ];
    const answers = [200, 210, 220, 500_200, 500_210, 900_200].map((timeUs) => [timeUs, [9, 9, 9]]);
    expect(await sendersOf(19, asks, answers)).toEqual([
      'a true',
      'a true',
      'a true',
      'a?b? null',
      'a?b? null',
      'b false',
    ]);
  });

  test('among more like requests than are listed, the latest sender is only a candidate', async () => {
    const asks = Array.from({ length: 12 }, (_, at) => [100 + 10 * at, at === 0 ? 'b' : 'a', [at]]);
    expect(await sendersOf(19, asks, [[400, [9, 9, 9]]])).toEqual(['a? null']);
  });
});
