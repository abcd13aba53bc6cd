// The library (docs/library.md). Whatever is exported here keeps working in every later release.
export { inspectArchive, type ArchiveSummary } from './archive/inspect.js';
export type { RecordingOptions } from './archive/settings.js';
export { keygen, type KeygenOptions, type KeygenResult } from './archive/signing.js';
export { inspectCapture, type CaptureSummary } from './capture/inspect.js';
export { verify, type Fault, type VerifiedTrace, type VerifyOptions, type VerifyResult } from './api/verify.js';
export { BloomFilter, type BloomFilterOptions } from './filter/bloom-filter.js';
export { sizeFilter, sizeFilterForRate, sizeLink, type FilterSize, type LinkSize } from './filter/sizing.js';
export { InputError } from './io/errors.js';
export { runAgent, type AgentOptions } from './agents/agent.js';
export { deploy, type DeployOptions, type DeployResult } from './agents/deploy.js';
export { report } from './report/report.js';
export type { Report, ReportOptions, ReportResult } from './report/result.js';
export { trace, type TraceOptions } from './api/trace.js';
export { discover, type DiscoverOptions, type DiscoverResult } from './api/discover.js';
export { record, type RecordOptions, type RecordResult } from './api/record.js';
export { replay, type ReplayOptions, type ReplayResult } from './simulate/replay.js';
export { generate, type GenerateOptions, type GenerateResult } from './simulate/traffic/generate.js';
export { loadTopology } from './topology/load.js';
export type { Topology } from './topology/model.js';
export type {
  Delay,
  DelayCount,
  End,
  Fate,
  Gap,
  Hop,
  HopFrame,
  LoggedQuery,
  Reason,
  ReplyCount,
  ReplyTotals,
  Trace,
  TraceResult,
  TraceStatus,
  TransformStep,
} from './trace/explain/result.js';
export type { Timeline, TrafficGroup } from './trace/traffic/result.js';
