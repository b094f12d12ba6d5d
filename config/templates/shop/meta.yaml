# The example has no shop behind it. With `type: http` and a `url`, these templates would call yours.
invoker:
  type: verbatim
