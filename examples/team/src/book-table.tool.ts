import { Injectable } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { type AgentTool, type CallContext, Tool, ToolResult } from 'baton-agents';
import { IsInt, Matches, Max, Min } from 'class-validator';

class Booking {
  @ApiProperty({ description: 'As HH:MM.' })
  @Matches(/^\d\d:\d\d$/)
  time!: string;

  @IsInt()
  @Min(1)
  @Max(8)
  guests!: number;
}

@Injectable()
export class Tables {
  private readonly bookings = new Map<string, Booking>();

  /** The same key books the same table, so a call that is repeated after a crash does no harm. */
  book(key: string, booking: Booking): number {
    return [...this.bookings.set(key, booking).keys()].indexOf(key) + 1;
  }
}

@Tool({ name: 'book_table', description: 'Books a table for tonight.', arguments: Booking, repeatable: true })
export class BookTable implements AgentTool<Booking> {
  constructor(private readonly tables: Tables) {}

  run(booking: Booking, { idempotencyKey }: CallContext): ToolResult {
    const table = this.tables.book(idempotencyKey, booking);
    return new ToolResult({ value: `Table ${table} is booked for ${booking.time}.`, context: { table } });
  }
}
