import type { BatonEvent, DeskTicket } from '../../src/client';
import { nameOfUser } from '../words';

/** Visitors have no name, so the end of the id tells them apart. */
export function customerOf({ id, user_info: user }: DeskTicket): string {
  return (user && nameOfUser(user)) || `Visitor ${id.slice(-4)}`;
}

export function holderOf({ claimed_by_name, claimed_by }: DeskTicket): string {
  return claimed_by_name ?? claimed_by?.replace(/^\w+:/, '') ?? 'A colleague';
}

export const authorOf = ({ by }: BatonEvent) => by?.name ?? by?.id ?? 'An operator';

export function timeSince(iso: string, now: number): string {
  const seconds = Math.max(0, Math.floor((now - Date.parse(iso)) / 1000));
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (minutes < 1) return `${seconds}s`;
  if (hours < 1) return `${minutes}m`;
  return hours < 24 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d ${hours % 24}h`;
}
