// A flood of honest replies to forged requests, followed back to forgers on switched LANs.
import type { Lab } from '../../lab.js';
import { GUIDE } from './guide.js';
import { stageIncident } from './incident.js';
import { questionsOn } from './questions.js';
import { handout, STRETCH } from './text.js';

export const reflection: Lab = {
  name: 'reflection',
  title: 'A reflected flood',
  minutes: 75,
  guide: GUIDE,
  async make(setting) {
    const incident = await stageIncident(setting);
    const questions = questionsOn(incident, setting.random);
    // No picture: it would answer q7 and q8, on who shares a LAN.
    return { handout: handout(incident), questions, stretch: STRETCH };
  },
};
