import { StartupError } from '../common/errors';

export type Key = string | number;

/** Gathers what is wrong with a configuration, so that all of it is reported at once. */
export class Problems {
  private readonly lines: Set<string>;
  /** What is allowed, but hardly meant. None of it stops a start. */
  readonly warnings: Set<string>;

  constructor(earlier?: Problems) {
    this.lines = new Set(earlier?.lines);
    this.warnings = new Set(earlier?.warnings);
  }

  add(where: string, message: string): void {
    this.lines.add(`${where}: ${message}`);
  }

  warn(where: string, message: string): void {
    this.warnings.add(`${where}: ${message}`);
  }

  /** The top of a file, or of a definition in code. */
  in(source: string, lineOf?: LineFinder): Place {
    return new Place(this, source, lineOf, []);
  }

  throwIfAny(subject = 'The configuration', most = Infinity): void {
    const { size } = this.lines;
    if (size === 0) return;
    const heading = `${subject} has ${size} ${size === 1 ? 'problem' : 'problems'}:`;
    const shown = [...this.lines].slice(0, most).concat(size > most ? `and ${size - most} more` : []);
    // A warning may name the cause of a problem.
    const warnings = [...this.warnings].map((warning) => `Warning: ${warning}`);
    throw new StartupError([[heading, ...shown].join('\n  '), ...warnings].join('\n'));
  }
}

/** With `within`, the line on which that ends in the value. */
type LineFinder = (path: readonly Key[], within?: RegExp) => number;

/** A value's position in a file, where a problem with it can be reported. */
export class Place {
  constructor(
    private readonly problems: Problems,
    private readonly source: string,
    private readonly lineOf: LineFinder | undefined,
    private readonly path: readonly Key[],
  ) {}

  at(...keys: Key[]): Place {
    return new Place(this.problems, this.source, this.lineOf, [...this.path, ...keys]);
  }

  report(message: string): void {
    this.problems.add(this.toString(), this.withPath(message));
  }

  /** `within` finds the line in a value of several. */
  warn(message: string, within?: RegExp): void {
    this.problems.warn(this.toString(within), this.withPath(message));
  }

  private withPath(message: string): string {
    return this.path.length ? `${this.path.join('.')}: ${message}` : message;
  }

  /** The same position, reporting to another list: a reload starts a new one. */
  reportingTo(problems: Problems): Place {
    return new Place(problems, this.source, this.lineOf, this.path);
  }

  reportingWith(other: Place): Place {
    return this.reportingTo(other.problems);
  }

  toString(within?: RegExp): string {
    return this.lineOf ? `${this.source}:${this.lineOf(this.path, within)}` : this.source;
  }
}
