// Numbers as they are written, in JSON and by Python.

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/i;
/** Fifteen digits and an exponent of two always fit. */
export const MAY_BE_LONG = /\d[\d.]{15}|\d[eE][+-]?\d{3}/;

/** The size of a number as `digits` times ten to the `power`, with no zero at either end. */
export function decimalOf(text: string): { digits: string; power: number } {
  const [mantissa = '', exponent = 0] = text.split(/e/i);
  const [whole = '', fraction = ''] = mantissa.split('.');
  const all = (whole + fraction).replace(/^-?0*/, '');
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return { digits: all.slice(0, end), power: end && Number(exponent) - fraction.length + all.length - end };
}

/** Whether it is a number that JavaScript's own would round. */
export function isLong(text: string): boolean {
  if (!MAY_BE_LONG.test(text) || !NUMBER.test(text)) return false;
  const number = Number(text);
  if (/^-?\d+$/.test(text)) return !Number.isSafeInteger(number);
  const [written, read] = [decimalOf(text), decimalOf(String(number))];
  return written.digits !== read.digits || written.power !== read.power;
}

/** Whether Python reads this token of JSON as a float. */
export const isFloatToken = (token: string) => /^-?\d+[.eE]/.test(token);

/** Python's `repr` of a float. */
export function floatText(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
  const [digits = '', power = ''] = value.toExponential().split('e');
  if (Number(power) < -4 || Number(power) >= 16) return `${digits}e${power.replace(/^([+-])(\d)$/, '$10$2')}`;
  return (Object.is(value, -0) ? '-0' : String(value)) + (Number.isInteger(value) ? '.0' : '');
}
