import { cpSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { discover } from '../../src/index.js';
import { noPosix, ROOT, scratch } from '../support/environment.js';

const path = scratch();

async function pageFor(folder: string) {
  const html = path('network.html');
  await discover({ captures: [folder], html, force: true });
  const text = readFileSync(html, 'utf8');
  const { nodes, views } = JSON.parse(/id="data">(.*?)<\/script>/s.exec(text)[1]);
  const taps = views[0].taps.map(({ from, to, along, files }) => [files, nodes[from].name, nodes[to].name, along]);
  return { text, taps };
}

test("a link's capture is drawn in the middle of its link", async () => {
  const { text, taps } = await pageFor(join(ROOT, 'captures/gns3-style'));
  expect(taps).toHaveLength(8);
  expect(taps).toContainEqual(['R1_FastEthernet01_to_R2_FastEthernet00.pcap', 'R1', 'R2', 0.5]);
  expect(text).toContain('<td>On the link between R1 and R2');
});

test("an interface's two directions share a mark beside their router", async () => {
  const { taps } = await pageFor(join(ROOT, 'captures/linux-nat/routers'));
  expect(taps).toContainEqual(['r1.eth1.in.pcap, r1.eth1.out.pcap', 'r1', 'r2', 0.27]);
});

test.skipIf(noPosix)("a file's name stays text", async () => {
  const folder = path('captures');
  cpSync(join(ROOT, 'captures/gns3-style'), folder, { recursive: true });
  renameSync(join(folder, 'R1_FastEthernet01_to_R2_FastEthernet00.pcap'), join(folder, '<img src=x>.pcap'));
  const { text, taps } = await pageFor(folder);
  expect(text).not.toContain('<img');
  expect(taps.map(([files]) => files)).toContain('<img src=x>.pcap');
});
