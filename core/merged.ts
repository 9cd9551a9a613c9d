/**
 * `{ ...under, ...over }`, for code that runs for every test. When a spread gains keys, V8 gives each result a shape
 * of its own, which is slow to make and slows all the code that reads it.
 */
export function merged<Under extends object, Over extends object>(
  under: Under,
  over: Over,
): Omit<Under, keyof Over> & Over {
  return Object.assign({}, under, over);
}
