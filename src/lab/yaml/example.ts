// What `lab init` writes.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError } from '../../io/errors.js';
import { writeOutput } from '../../io/output-file.js';
import { PLAN_FILE } from './source.js';

export const EXAMPLE = `# A lab for bloomtrace. Keep this file from students. Every key is described in docs/lab-files.md.
#   Try it:  bloomtrace lab new lab.yaml --practice --out try
#   Set it:  bloomtrace lab new lab.yaml --roster class.csv --out class
name: who-flooded
title: Who flooded the server?
minutes: 30

# A built-in network, or a file beside this one, such as Abilene.graphml.
topology: campus
# Students get what this host received. Name one, or draw it as here.
victim: $server

# Drawn afresh for each student, and used elsewhere as $name. No node is drawn twice.
draw:
  server: host
  attacker: host
  framed: host
  port: [22, 23, 25, 445, 3389] # one of these
  count: 150..400
  delay: 100ms..900ms
  suspect: { frame: { origin: $attacker, port: $port } } # a frame of the victim's capture

traffic:
  - generate: background
    packets: 1000
  - generate: syn-flood
    from: $attacker # where it really enters
    source: $framed # whose address it claims
    port: $port
    packets: $count
    start: $delay
  # Your own capture. Students can read all of it that reaches the victim.
  # - capture: my.pcap
  #   from: $framed

# Without this, filters are sized to their traffic. Small ones give false positives.
recording:
  bits: 8192
  hashes: 3

# Markdown. For a dollar sign before a letter, write $$.
handout: |
  Somebody flooded TCP port $port of **$server**. You have what it received (\`victim.pcapng\`),
  the routers' Bloom filters (\`archive/\`) and the network (\`topology.yaml\`).

  Trace one packet of the flood, and then all of them:

  \`\`\`sh
  bloomtrace trace archive victim.pcapng --frame $suspect --log
  bloomtrace trace archive victim.pcapng --protocol tcp --port $port --summary
  \`\`\`

# "answer" is one of: origin, origins, path, entry, forged, forger, source, owner, port, packets, queries, chance, bits.
# "of" chooses packets by: frame, source, destination, protocol, port, since, until, origin, forged.
questions:
  - ask: Which host owns the source address of frame $suspect?
    answer: owner
    of: { frame: $suspect }
  - ask: Which host really sent it?
    answer: origin
    of: { frame: $suspect }
    points: 2
    hint: Believe the routers, not the packet.
  - ask: Which path did it take? Name every node, from its sender to $server.
    answer: path
    of: { frame: $suspect }
    points: 3
  - ask: How many queries did its trace take?
    answer: queries
    of: { frame: $suspect }
  - ask: How many TCP packets from or to port $port did $server receive?
    answer: packets
    of: { protocol: tcp, port: $port }
  - ask: How many bits must a Bloom filter have to hold those packets, with 1 % false positives?
    answer: bits
    of: { protocol: tcp, port: $port }
    rate: 1%
    points: 2
`;

export function initLab({ dir }: { dir: string }): { file: string } {
  if (!dir || dir === '-') throw new InputError('lab init needs the name of a folder');
  const file = join(dir, PLAN_FILE);
  if (existsSync(file)) throw new InputError(`${file} is already there; choose another folder`);
  try {
    mkdirSync(dir, { recursive: true });
  } catch (error) {
    throw fileError(error, 'write', dir);
  }
  writeOutput(file, EXAMPLE);
  return { file };
}
