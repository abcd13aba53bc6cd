import { gzipSync } from 'node:zlib';
import type { OutputFile } from './output-file.js';

const MEMBER_BYTES = 1 << 20;

/** Compresses on the way to a file. RFC 1952 §2.2 allows many members, so no more than one is ever held. */
export class GzipSink {
  readonly path: string;
  /** Written to the file so far. */
  bytes = 0;
  private waiting: Buffer[] = [];
  private waitingBytes = 0;

  constructor(private readonly file: OutputFile) {
    this.path = file.path;
  }

  write(data: Uint8Array | string): void {
    if (this.waitingBytes >= MEMBER_BYTES) this.flush();
    this.waiting.push(Buffer.from(data));
    this.waitingBytes += data.length;
  }

  /** Call before the file is finished. */
  flush(): void {
    const member = gzipSync(Buffer.concat(this.waiting));
    this.file.write(member);
    this.bytes += member.length;
    [this.waiting, this.waitingBytes] = [[], 0];
  }
}
