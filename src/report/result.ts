// What `report` takes and gives.
import type { OwnOptions, Study, StudyName, Sweeps } from './studies/study.js';

export interface ReportOptions extends OwnOptions {
  name: StudyName | 'all';
  /** The folder to write in. */
  out: string;
  /** Fewer trials, so wider intervals. */
  quick?: boolean;
  /** 1 by default. */
  seed?: string | number;
  /** A capture file to use in place of generated traffic. `sweep` and `placement` also take several, as `captures`. */
  capture?: string;
  /** A file, or the name of a built-in network. */
  topology?: string;
  sweeps?: Sweeps;
  /** Replace an earlier report. */
  force?: boolean;
  /** `fraction` reaches 1 only when nothing is left but to write the files. */
  onProgress?(fraction: number, detail: string): void;
}

/** What NAME.json holds. */
export interface Report extends Study {
  /** Of bloomtrace. */
  version: string;
  seed: string;
  quick: boolean;
  sweeps: Sweeps;
  /** Repeats the report. Files are named as they were given, or from the working folder if they are in it. */
  command: string;
}

export interface ReportResult {
  out: string;
  /** The name of the page to open, in `out`. */
  page: string;
  /** The names of all that was written there. */
  files: string[];
  reports: Report[];
}
