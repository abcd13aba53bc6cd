// A damaged archive, and eleven bundles of which one shows who sent a forged order.
import type { Lab } from '../../lab.js';
import { GUIDE } from './guide.js';
import { stageIncident } from './incident.js';
import { questionsOn } from './questions.js';
import { handout, stretch } from './text.js';

export const custody: Lab = {
  name: 'custody',
  title: 'Chain of custody',
  minutes: 75,
  guide: GUIDE,
  async make(setting) {
    const incident = await stageIncident(setting);
    // No picture: q4 asks which nodes are the hosts of one router.
    return { handout: handout(incident), questions: questionsOn(incident), stretch: stretch(incident) };
  },
};
