import { InputError, type Position } from '../../core/diagnostic.js';
import { LIMITS } from '../../core/limits.js';

/** Something wrong with the statement in hand. Whoever is going through the statements adds the position. */
export class Problem {
  constructor(
    readonly code: string,
    readonly message: string,
    readonly hint?: string,
  ) {}
}

/** Gives a caught `Problem` its position. Anything else is returned as it is. */
export function located(caught: unknown, at: Position): unknown {
  return caught instanceof Problem ? new InputError(caught.code, caught.message, at, caught.hint) : caught;
}

/** Whether `action` finishes without a `Problem`. */
export function succeeds(action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch (caught) {
    if (caught instanceof Problem) return false;
    throw caught;
  }
}

/** For what belongs to an instruction set that the assembler does not have. */
export function needing(what: string, set: string, hint?: string): Problem {
  return new Problem('unsupported-instruction', `${what} is not supported: it needs ${set}`, hint);
}

export function tooLarge(): Problem {
  return new Problem('program-too-large', `the code and data pass the limit of ${LIMITS.programBytes >> 20} MiB`);
}

export function dataInCode(): Problem {
  const hint = 'jump over it, or move it to after the code or to another section';
  return new Problem('data-in-code', 'control would run into this data', hint);
}

/** The user's text in quotes, cut short if it would swamp a message. */
export function quoted(text: string): string {
  return `"${text.length > 80 ? `${text.slice(0, 77)}...` : text}"`;
}
