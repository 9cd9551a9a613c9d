// Reads Itanium C++ names, as far as people's own functions and variables need: expressions in types are left out.
import { microsoftName, rustName } from './other-names.js';

export interface Demangled {
  /** Qualified, with no parameter lists: `ns::f`, or `f::count` for a static inside `f`. */
  name: string;
  /** With the parameter types of a function: `ns::f(int, char const*)`. */
  text: string;
}

function table(pairs: string): Record<string, string> {
  return Object.fromEntries(pairs.split(';').map((pair) => pair.trim().split(/:(.*)/s)));
}

const BUILTINS = table(`v:void;w:wchar_t;b:bool;c:char;a:signed char;h:unsigned char;s:short;t:unsigned short;i:int;
  j:unsigned int;l:long;m:unsigned long;x:long long;y:unsigned long long;n:__int128;o:unsigned __int128;f:float;d:double;
  e:long double;g:__float128;z:...;Di:char32_t;Ds:char16_t;Du:char8_t;Da:auto;Dc:decltype(auto);Dn:decltype(nullptr)`);
const OPERATORS =
  table(`nw: new;na: new[];dl: delete;da: delete[];ps:+;ng:-;ad:&;de:*;co:~;pl:+;mi:-;ml:*;dv:/;rm:%;an:&;
  or:|;eo:^;aS:=;pL:+=;mI:-=;mL:*=;dV:/=;rM:%=;aN:&=;oR:|=;eO:^=;ls:<<;rs:>>;lS:<<=;rS:>>=;eq:==;ne:!=;lt:<;gt:>;le:<=;
  ge:>=;ss:<=>;nt:!;aa:&&;oo:||;pp:++;mm:--;cm:,;pm:->*;pt:->;cl:();ix:[]`);
const STANDARD = table(`Sa:std::allocator;Sb:std::basic_string;Ss:std::string;Si:std::istream;So:std::ostream;
  Sd:std::iostream`);
const SPECIAL = table('TV:vtable;TI:typeinfo;TS:typeinfo name');
const MODIFIERS = table('P:*;R:&;O:&&;K: const;V: volatile;r: restrict');
const LITERAL_SUFFIXES = table('int:;unsigned int:u;long:l;unsigned long:ul;long long:ll;unsigned long long:ull');
/** Stands where a declarator goes in a function or array type, until the type is printed. */
const HOLE = '\0';
const LONGEST = 4096;

class Unreadable extends Error {}

function printed(types: readonly string[]): string {
  return types.filter(Boolean).join(', ').replaceAll(`(${HOLE})`, '').replaceAll(HOLE, '');
}

class Reader {
  private readonly substitutions: string[] = [];
  private templateArguments: string[] = [];
  /** Of the name that was read last. */
  private qualifiers = '';
  private hasResultType = false;

  constructor(public rest: string) {}

  encoding(): Demangled {
    const special = this.match(/^T[VIS]/)?.[0];
    if (special) return plain(`${SPECIAL[special]} for ${printed([this.type()])}`);
    const guard = this.match(/^GV/) ? 'guard variable for ' : '';
    const { name, text } = this.name(true);
    if (/^(E|$)/.test(this.rest)) return { name: guard + name, text: guard + text };
    const { qualifiers } = this;
    if (this.hasResultType) this.type();
    return { name, text: `${text}(${this.parameters()})${qualifiers}` };
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    const found = pattern.exec(this.rest);
    if (found) this.rest = this.rest.slice(found[0].length);
    return found;
  }

  private need(pattern: RegExp): RegExpExecArray {
    return this.match(pattern) ?? fail();
  }

  private remember(text: string): string {
    if (text.length > LONGEST) fail();
    this.substitutions.push(text);
    return text;
  }

  private parameters(): string {
    const types: string[] = [];
    while (!/^(E|$)/.test(this.rest)) types.push(this.type());
    return types[0] === 'void' ? '' : printed(types);
  }

  private name(isEntity: boolean): Demangled {
    if (this.match(/^Z/)) {
      const owner = this.encoding();
      this.need(/^E/);
      const inner = this.name(isEntity);
      const ordinal = this.match(/^_(\d)|^__(\d+)_/);
      const suffix = ordinal ? `#${Number(ordinal[1] ?? ordinal[2]) + 2}` : '';
      return { name: `${owner.name}::${inner.name}${suffix}`, text: `${owner.text}::${inner.text}` };
    }
    const nested = this.match(/^N([rVK]*[RO]?)/);
    let text = this.match(/^St/) ? 'std' : '';
    let [isTemplate, isStructor] = [false, false];
    for (let more = true; more; ) {
      const isKnown = this.rest.startsWith('S');
      isTemplate = this.rest.startsWith('I');
      if (isTemplate) text += (text.endsWith('<') ? ' ' : '') + this.template(isEntity);
      else if (isKnown) text = this.substitution();
      else if (this.rest.startsWith('T')) text = this.templateParameter();
      else {
        isStructor = /^([CD]\d|cv)/.test(this.rest);
        text += (text ? '::' : '') + this.unqualified(text);
      }
      more = nested ? !this.match(/^E/) : !isTemplate && this.rest.startsWith('I');
      if (more && !isKnown) this.remember(text);
    }
    this.qualifiers = [...(nested?.[1] ?? '')]
      .map((code) => ` ${MODIFIERS[code].trim()}`)
      .reverse()
      .join('');
    this.hasResultType = isTemplate && !isStructor;
    return plain(text);
  }

  private unqualified(scope: string): string {
    let name: string;
    const structor = this.match(/^([CD])\d/);
    if (structor) {
      let bare = scope;
      while (/<[^<>]*>/.test(bare)) bare = bare.replace(/<[^<>]*>/g, '');
      name = (structor[1] === 'D' ? '~' : '') + bare.replace(/.*::/, '');
    } else if (/^L?\d/.test(this.rest)) name = this.identifier();
    else if (this.match(/^cv/)) name = `operator ${printed([this.type()])}`;
    else if (this.match(/^Ul/)) name = `{lambda(${this.parameters()})#${Number(this.need(/^E(\d*)_/)[1] || -1) + 2}}`;
    else name = `operator${OPERATORS[this.need(/^../)[0]] ?? fail()}`;
    while (this.match(/^B/)) this.identifier();
    return name;
  }

  private identifier(): string {
    const length = Number(this.need(/^L?(\d+)/)[1]);
    if (length > this.rest.length) fail();
    const name = this.rest.slice(0, length);
    this.rest = this.rest.slice(length);
    return name.startsWith('_GLOBAL__N') ? '(anonymous namespace)' : name;
  }

  private substitution(): string {
    const standard = this.match(/^S[absiod]/)?.[0];
    if (standard) return STANDARD[standard];
    const index = this.need(/^S([\dA-Z]*)_/)[1];
    return this.substitutions[index ? Number.parseInt(index, 36) + 1 : 0] ?? fail();
  }

  private templateParameter(): string {
    return this.templateArguments[Number(this.need(/^T(\d*)_/)[1] || -1) + 1] ?? fail();
  }

  private template(isEntity: boolean): string {
    this.need(/^I/);
    const list = this.argumentList();
    if (isEntity) this.templateArguments = list;
    return `<${printed(list)}>`.replace(/>>$/, '> >');
  }

  private argumentList(): string[] {
    const list: string[] = [];
    while (!this.match(/^E/)) {
      if (this.match(/^J/)) list.push(printed(this.argumentList()));
      else list.push(this.match(/^L/) ? this.literal() : this.type());
    }
    return list;
  }

  private literal(): string {
    const type = this.type();
    const value = this.need(/^(n?\d+)E/)[1].replace('n', '-');
    if (type === 'bool') return String(value !== '0');
    return Object.hasOwn(LITERAL_SUFFIXES, type) ? value + LITERAL_SUFFIXES[type] : `(${type})${value}`;
  }

  private type(): string {
    const builtin = this.match(/^([a-jl-ostv-z]|D[isuacn])/)?.[0];
    if (builtin) return BUILTINS[builtin];
    if (/^S[^t]/.test(this.rest)) {
      const known = this.substitution();
      return this.rest.startsWith('I') ? this.remember(known + this.template(false)) : known;
    }
    return this.remember(this.compoundType());
  }

  private compoundType(): string {
    const modifiers = this.match(/^([rVK]+|[PRO])/)?.[0];
    if (modifiers) {
      const suffix = [...modifiers].reduceRight((text, code) => text + MODIFIERS[code], '');
      const type = this.type();
      if (type.endsWith('&')) return suffix === '&' ? type.replace(/&&$/, '&') : type;
      return type.includes(HOLE) ? type.replace(HOLE, () => suffix + HOLE) : type + suffix;
    }
    if (this.match(/^FY?/)) {
      const type = `${printed([this.type()])} (${HOLE})(${this.parameters()})`;
      this.need(/^E/);
      return type;
    }
    const sized = this.match(/^(A|Dv)(\d*)_/);
    if (sized?.[1] === 'A') return `${printed([this.type()])} (${HOLE}) [${sized[2]}]`;
    if (sized) return `${this.type()} __vector(${sized[2]})`;
    if (this.match(/^Dp/)) return this.type();
    return this.rest.startsWith('T') ? this.templateParameter() : this.name(false).text;
  }
}

function plain(text: string): Demangled {
  return { name: text, text };
}

function fail(): never {
  throw new Unreadable();
}

/** A symbol that is not mangled, or is too intricate to read, stays as it is. */
export function demangle(symbol: string): Demangled {
  const other = rustName(symbol) ?? microsoftName(symbol);
  if (other) return plain(other);
  const [, mangled, suffix] = /^_Z([\w$]+)(\..*|)$/.exec(symbol) ?? [];
  if (!mangled || symbol.length > LONGEST / 4) return plain(symbol);
  try {
    const reader = new Reader(mangled);
    const { name, text } = reader.encoding();
    return reader.rest === '' ? { name: name + suffix, text: text + suffix } : plain(symbol);
  } catch (caught) {
    if (caught instanceof Unreadable) return plain(symbol);
    throw caught;
  }
}
