// What a worker thread runs.
import { parentPort } from 'node:worker_threads';
import { extendChain } from '../archive/chain-writer.js';
import { addToFilter } from '../archive/early-filter.js';
import { serveTasks } from '../io/workers.js';
import { setStudent } from '../lab/coursework.js';
import { recordRouter } from '../record/record-router.js';
import { measure } from '../report/engine/measure.js';
import { traceShare } from '../trace/trace-archive.js';

if (parentPort) serveTasks(parentPort, { addToFilter, extendChain, measure, recordRouter, setStudent, traceShare });
