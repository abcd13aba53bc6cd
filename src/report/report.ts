// The way in to the reports. The experiments and charts are a bundle of their own, which no other command pays for.
import { inBundle } from '../io/bundle.js';
import type { ReportOptions, ReportResult } from './result.js';
import type * as Bundle from './run.js';

/** Runs one experiment, or all, and writes the results as JSON, CSV, PNG charts and a page. */
export function report(options: ReportOptions): Promise<ReportResult> {
  return inBundle('report.cjs', (bundle: typeof Bundle) => bundle.runReports(options));
}
