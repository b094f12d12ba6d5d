import type { Opening } from '../../domain/input';
import type { Acceptance, FarInput } from './frames';

/** The state of a session whose agent lives at another Baton. */
export interface Relay {
  /** The far conversation, and how much of its log has been heard. Until it has accepted, there is only `opening`. */
  far?: Acceptance;
  opening?: Opening;
  nextActions: string[];
  outgoing?: FarInput;
  approvalId?: string;
  unprompted?: boolean;
  /** A turn was given up here, and the far side has not yet told what became of it. */
  unsettled?: boolean;
  /** The far side has given the conversation back by itself. */
  returned?: boolean;
  /** No transfer led here, so the way to the far side counts as one. Or two remotes could name each other for ever. */
  direct?: boolean;
}
