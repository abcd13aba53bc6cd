// One forged packet, and its query log followed by hand.
import { join } from 'node:path';
import { writeOutput } from '../../../io/output-file.js';
import { table } from '../../../io/terminal.js';
import { formatDuration } from '../../../io/units.js';
import { answerText } from '../../../view/trace-text.js';
import type { LoggedQuery } from '../../../trace/explain/result.js';
import type { Lab } from '../../lab.js';
import { stageIncident } from './incident.js';
import { questionsOn } from './questions.js';
import { GUIDE, handout, STRETCH } from './text.js';

/** As `trace --log` prints it, without the routers' names. */
function tornLog(log: LoggedQuery[]): string {
  const rows = log.map((query) => [`1.${query.step}`, '?', 'A', formatDuration(query.elapsedUs), answerText(query)]);
  const lines = table([['Query', 'To', 'Key', 'Elapsed', 'Answer (chance of a false yes)'], ...rows]);
  return [...lines, `Key A: ${log[0].key}`, ''].join('\n');
}

export const spoofer: Lab = {
  name: 'spoofer',
  title: 'Find the spoofer',
  minutes: 60,
  guide: GUIDE,
  async make(setting) {
    const incident = await stageIncident(setting);
    writeOutput(join(setting.folder, 'torn-log.txt'), tornLog(incident.logged.log));
    return {
      handout: handout(incident.port),
      questions: questionsOn(incident),
      stretch: STRETCH,
      picture: incident.topology,
    };
  },
};
