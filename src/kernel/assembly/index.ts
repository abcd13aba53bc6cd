// The hot loops, in AssemblyScript. Each has a plain TypeScript version that the tests hold it to, bit for bit.
export { clearFilter, countBits, findPositions, saltStaged, setSlice } from './bits';
export { digestKey, digestRows, unusual } from './digests';
export { coarseKeys, links } from './facts';
export { scanPcap, undecoded } from './frames';
export { sha256 } from './sha256';
export * from './memory';
