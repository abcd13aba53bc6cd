// How a capture's clock ran, and how its times are set right.
import { createHash } from 'node:crypto';
import type { PacketBatch } from './batch.js';

/**
 * Readings in the order in which they were made: a time as the capture has it, and how far ahead that was. The clock
 * drifted evenly from one to the next, or else was stepped. With no reading it was right.
 */
export type Clock = readonly [capturedUs: number, aheadUs: number][];

/** A clock that changes faster was stepped: NTP slews by 0.05 % at most, and a virtual machine's may drift by 1 %. */
const FASTEST_DRIFT = 0.02;

export const steadyClock = (aheadUs: number): Clock => (aheadUs === 0 ? [] : [[0, aheadUs]]);

export function isStep([fromUs, beforeUs]: Clock[number], [toUs, afterUs]: Clock[number]): boolean {
  return Math.abs(afterUs - beforeUs) > FASTEST_DRIFT * (toUs - afterUs - fromUs + beforeUs);
}

/** Follows a clock through one file. It needs the times in order, since after a step back some come twice. */
export class ClockReader {
  /** The last reading that has been passed. */
  private at = 0;
  private previousUs = -Infinity;

  constructor(private readonly clock: Clock) {}

  aheadAt(capturedUs: number): number {
    const { clock } = this;
    if (clock.length < 2) return clock.length === 0 ? 0 : clock[0][1];
    if (capturedUs < this.previousUs) this.followStepBack(this.previousUs - capturedUs);
    this.previousUs = capturedUs;
    while (this.at + 1 < clock.length && capturedUs >= this.endOf(this.at)) this.at++;
    const [from, to = from] = [clock[this.at], clock.at(this.at + 1)];
    if (capturedUs <= from[0] || from === to || isStep(from, to)) return from[1];
    return Math.round(from[1] + ((to[1] - from[1]) * (capturedUs - from[0])) / (to[0] - from[0]));
  }

  /** Sets a batch's times right, in place. */
  correct({ timeUs, count }: PacketBatch): void {
    if (this.clock.length > 0) for (let row = 0; row < count; row++) timeUs[row] -= this.aheadAt(timeUs[row]);
  }

  /** The captured time from which the next reading holds. A step lies somewhere between the two. */
  private endOf(at: number): number {
    const [from, to] = [this.clock[at], this.clock[at + 1]];
    if (!isStep(from, to)) return to[0];
    return to[1] > from[1] ? (from[0] + to[0]) / 2 : to[0] + from[1] - to[1];
  }

  /** This file need not have reached the reading before the step, which may come from another. */
  private followStepBack(backUs: number): void {
    for (const at of [this.at, this.at + 1]) {
      const stepUs = at + 1 < this.clock.length ? this.clock[at][1] - this.clock[at + 1][1] : 0;
      if (stepUs > 0 && backUs > stepUs / 4 && isStep(this.clock[at], this.clock[at + 1]))
        return void (this.at = at + 1);
    }
  }
}

/** What a file is known by, whatever its name and format: a short hash of its first frame and that frame's time. */
export function fingerprintOf({ bytes, frameOffset, frameCaptured, timeUs }: PacketBatch): string {
  const frame = bytes.subarray(frameOffset[0], frameOffset[0] + frameCaptured[0]);
  return createHash('sha256').update(`${timeUs[0]} `).update(frame).digest('base64').slice(0, 12);
}
