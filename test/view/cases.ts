// Traces of each kind that the views must tell apart. Call at the top of a test file; each is made on first use.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { bloomtrace, own, scratch } from '../support/environment.js';

export function run(...words) {
  const result = bloomtrace(words);
  expect(result.status, result.stderr).toBeLessThan(2);
  return result;
}

function once(make) {
  let made;
  return () => (made ??= make());
}

/** Each case gives the words that start a trace. */
export function cases() {
  const path = scratch();
  const saved = (topology) => {
    const file = path('topology.yaml');
    writeFileSync(file, JSON.stringify(topology));
    return file;
  };
  const wild = (name, edit = (topology) => topology, flags = []) =>
    once(() => {
      const [folder, archive] = [own('wild', name), path('archive')];
      const topology = saved(edit(parse(readFileSync(join(folder, 'topology.yaml'), 'utf8'))));
      run('record', join(folder, 'captures'), '--topology', topology, '--out', archive, ...flags);
      return ['trace', archive, '--capture', join(folder, 'victim.pcap'), '--from', 'victim'];
    });
  const drops = wild('drops');

  return {
    path,
    /** Its filters are so small that innocent hosts are named. */
    flood: once(() => {
      const lab = path('lab');
      run('lab', 'new', 'flood', '--practice', '--out', lab, '--seed', 1);
      const port = /came to UDP port (\d+)/.exec(readFileSync(join(lab, 'handout.md'), 'utf8'))[1];
      return [
        'trace',
        join(lab, 'archive'),
        '--capture',
        join(lab, 'victim.pcap'),
        '--protocol',
        'udp',
        '--port',
        port,
      ];
    }),
    /** Sixty hosts are behind a router that does not record. */
    gap: once(() => {
      const hosts = Array.from({ length: 60 }, (_, at) => `h${at + 1}`);
      const host = (name, at) => [name, { kind: 'host', prefixes: [`10.${at}.0.0/24`] }];
      const topology = saved({
        nodes: { ...Object.fromEntries(['victim', ...hosts].map(host)), blind: { records: false } },
        links: [['victim', 'r1'], ['r1', 'blind'], ...hosts.map((name) => ['blind', name])],
      });
      const [made, archive, delivered] = ['made.pcap', 'archive', 'delivered.pcapng'].map(path);
      run('generate', 'ddos', '--packets', 20, '--topology', topology, '--out', made);
      run('replay', made, '--topology', topology, '--out', archive, '--delivered', delivered, '--seed', 1);
      return ['trace', archive, '--capture', delivered];
    }),
    lossy: wild('lossy'),
    reflect: wild('reflect', undefined, ['--replies']),
    /** h2 is behind r3, which does not record. */
    reflectWithGap: once(() => {
      const [folder, archive] = [own('wild/reflect'), path('archive')];
      const captures = readdirSync(join(folder, 'captures')).filter((name) => !name.startsWith('r3'));
      const files = captures.map((name) => join(folder, 'captures', name));
      run('record', ...files, '--topology', join(folder, 'topology.yaml'), '--out', archive, '--replies');
      return ['trace', archive, '--capture', join(folder, 'victim.pcap'), '--from', 'victim'];
    }),
    reflectUnlinked: wild('reflect'),
    drops: () => [...drops().slice(0, 2), '--forward', '--from', 'h1', '--capture', own('wild/drops/sender.pcap')],
    ecmp: wild('ecmp'),
    lan: wild('lan'),
    lanWithoutMacs: wild('lan', (topology) => {
      for (const [name, node] of Object.entries(topology.nodes)) if (name[0] === 'h') delete node.interfaces.eth0.mac;
      return topology;
    }),
  };
}
