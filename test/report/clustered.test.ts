import { expect, test } from 'vitest';
import { Random } from '../../src/random/random.js';
import { clusteredProportion, contains, proportion } from '../../src/report/studies/statistics.js';

test('packets that are each a flow get the ordinary interval', () => {
  const flows = Array.from({ length: 400 }, (_, at) => ({ events: Number(at < 100), trials: 1 }));
  expect(clusteredProportion(flows)).toEqual(proportion(100, 400));
});

test('the interval holds the true share where whole flows fare alike, and the ordinary one does not', () => {
  const random = new Random('clusters');
  const held = { clustered: 0, ordinary: 0 };
  for (let run = 0; run < 400; run++) {
    const flows = Array.from({ length: 150 }, () => {
      const trials = random.between(1, 60);
      return { events: random.fraction() < 0.3 ? trials : 0, trials };
    });
    const estimate = clusteredProportion(flows);
    held.clustered += contains(estimate, 0.3);
    held.ordinary += contains(proportion(estimate.events, estimate.trials), 0.3);
  }
  expect(held.clustered).toBeGreaterThan(365);
  expect(held.ordinary).toBeLessThan(160);
});
