/** For a sentence, to three figures. */
export function numberText(value: number): string {
  return value.toLocaleString('en-GB', { maximumSignificantDigits: 3 });
}

export function percentText(share: number): string {
  return `${numberText(100 * share)} %`;
}
