// Traces that must undo two NATs, allow for a wrong clock, and cross routers that do not record.
import type { Lab } from '../../lab.js';
import { drawClaims } from './claims.js';
import { GUIDE } from './guide.js';
import { stageIncident } from './incident.js';
import { questionsOn } from './questions.js';
import { handout, stretch } from './text.js';

export const nat: Lab = {
  name: 'nat',
  title: 'Behind the NAT',
  minutes: 75,
  guide: GUIDE,
  async make(setting) {
    const incident = await stageIncident(setting);
    const claims = drawClaims(incident, setting.random);
    const { outer, hostsOf } = incident.network;
    // No picture: q8, q9 and q11 ask what lies in and around the gap.
    return {
      handout: handout(incident.probes, claims),
      questions: questionsOn(incident, claims),
      stretch: stretch(incident.probes, outer, hostsOf(outer)[0]),
    };
  },
};
