import { IsEmail, Matches, ValidateBy } from 'class-validator';
import { ObjectField, TextField } from './validation';

const Printable = () => Matches(/^\P{Cc}*$/u, { message: '$property must not contain control characters' });

const OnlyText = () =>
  ValidateBy({
    name: 'isTextMap',
    validator: {
      validate: (value: unknown) =>
        Object.values(Object(value) as object).every((v) => typeof v === 'string'),
      defaultMessage: () => 'every value of $property must be a string',
    },
  });

/** The person in a conversation, in Genie Flow's shape. */
export class User {
  @TextField({ description: 'Identifies the user.', example: 'ada@example.com' }, IsEmail(), Printable())
  email!: string;

  @TextField({ description: 'Given name.', example: 'Ada' }, Printable())
  firstname!: string;

  @TextField({ description: 'Family name.', example: 'Lovelace' }, Printable())
  lastname!: string;

  @ObjectField(
    { description: 'Text values of your own.', example: { tier: 'gold' }, optional: true },
    OnlyText(),
  )
  custom_properties?: Record<string, string> | null;
}

/** As plain data, which is how it is stored and how templates see it. */
export function plainUser(user: User | null | undefined): User | null {
  if (!user) return null;
  const { email, firstname, lastname, custom_properties } = user;
  return {
    email,
    firstname,
    lastname,
    ...(custom_properties && { custom_properties: { ...custom_properties } }),
  };
}
