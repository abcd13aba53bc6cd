// Makes captures/gns3-style/ from our scenario of real Linux routers: one file for each link that carried traffic,
// under the name that GNS3 would give it. First run: node scripts/scenarios.js unpack
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const [FROM, TO] = ['.test-scenarios/linux-routers/plain/by-interface', 'captures/gns3-style'];
const NAMES = {
  'r1.eth0': 'R1_FastEthernet00_to_Server_Ethernet0',
  'r1.eth2': 'R1_FastEthernet01_to_R2_FastEthernet00',
  'r1.eth3': 'R1_FastEthernet10_to_R4_FastEthernet00',
  'r3.eth1': 'R2_FastEthernet01_to_R3_FastEthernet00',
  'r7.eth0': 'R4_FastEthernet01_to_R5_FastEthernet00',
  'r7.eth4': 'PC1_Ethernet0_to_R4_FastEthernet10',
  'r4.eth2': 'PC2_Ethernet0_to_R3_FastEthernet01',
  'r6.eth2': 'PC3_Ethernet0_to_R5_FastEthernet01',
};

const [FILE_HEADER_BYTES, FRAME_HEADER_BYTES] = [24, 16];

const read = (tap) => readFileSync(join(FROM, `${tap}.pcap`));
const timeUsAt = (pcap, at) => 1e6 * pcap.readUInt32LE(at) + pcap.readUInt32LE(at + 4);
// A fourth host sends with an odd TTL, and would be taken for a router. So the sample ends before its first frame.
const endUs = timeUsAt(read('r3.eth3'), FILE_HEADER_BYTES);

mkdirSync(TO, { recursive: true });
for (const [tap, name] of Object.entries(NAMES)) {
  const pcap = read(tap);
  let end = FILE_HEADER_BYTES;
  while (end < pcap.length && timeUsAt(pcap, end) < endUs) end += FRAME_HEADER_BYTES + pcap.readUInt32LE(end + 8);
  writeFileSync(join(TO, `${name}.pcap`), pcap.subarray(0, end));
}
