// A forged flood from several hosts, traced through filters that also accuse the innocent.
import type { Lab } from '../../lab.js';
import { stageIncident } from './incident.js';
import { questionsOn } from './questions.js';
import { GUIDE, handout, STRETCH } from './text.js';

export const flood: Lab = {
  name: 'flood',
  title: 'A distributed flood',
  minutes: 75,
  guide: GUIDE,
  async make(setting) {
    const incident = await stageIncident(setting);
    const questions = questionsOn(incident, setting.random);
    return {
      handout: handout(incident.port, incident.fork.frame),
      questions,
      stretch: STRETCH,
      picture: incident.scene.topology,
    };
  },
};
