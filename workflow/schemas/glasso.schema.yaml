$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of the glasso study.
type: object
additionalProperties: false
required: [p, n, mean, rho, comparison, stocks, quick, paper]
properties:
  p: { type: integer, minimum: 10 }
  n: { type: integer, minimum: 1000 }
  mean: { $ref: "#/$defs/positive" }
  rho: { $ref: "#/$defs/positive" }
  comparison:
    type: object
    additionalProperties: false
    required: [n, lam]
    properties: { n: { type: integer, minimum: 1000 }, lam: { $ref: "#/$defs/positive" } }
  stocks:
    type: object
    additionalProperties: false
    required: [lam]
    properties: { lam: { $ref: "#/$defs/positive" } }
  quick:
    $ref: "#/$defs/scale"
    properties: { slow_up_to: { default: 50 }, contaminated_replicates: { default: 3 }, table_draws: { default: 4 } }
  paper:
    $ref: "#/$defs/scale"
    properties: { slow_up_to: { default: 200 }, contaminated_replicates: { default: 20 }, table_draws: { default: 10 } }
$defs:
  positive: { type: number, exclusiveMinimum: 0 }
  grid: { type: array, minItems: 1, uniqueItems: true, items: { $ref: "#/$defs/positive" } }
  scale:
    type: object
    additionalProperties: false
    required: [replicates, lams, means, tuning_lams, widths, table_replicates]
    properties:
      replicates: { type: integer, minimum: 1 }
      lams: { $ref: "#/$defs/grid" }
      means: { $ref: "#/$defs/grid" }
      tuning_lams: { $ref: "#/$defs/grid" }
      widths: { type: array, minItems: 1, uniqueItems: true, items: { type: integer, minimum: 3 } }
      slow_up_to: { type: integer, minimum: 6 }
      contaminated_replicates: { type: integer, minimum: 1 }
      table_draws: { type: integer, minimum: 1 }
      table_replicates: { type: integer, minimum: 1 }
