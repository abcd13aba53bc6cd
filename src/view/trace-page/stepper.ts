// The fixed parts of the step-through, which the page's script brings to life.
import { markup } from './markup.js';

export const STEPPER = markup`<div class="stepper" hidden><p id="said" role="status"></p><div>
<button type="button" id="hide">Hide the answer</button>
<button type="button" id="back" aria-keyshortcuts="ArrowLeft">← Back</button>
<button type="button" id="next" aria-keyshortcuts="ArrowRight">Next →</button>
<button type="button" id="result" aria-keyshortcuts="Escape">Result</button></div></div>
`;

export const DISCLOSURE = markup`<p class="aside">This page discloses some bits of the routers’ filters, and all the bits
of small ones. It does not hold the secret that keys their hashes.</p>`;
