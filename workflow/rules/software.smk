"""Make the versions of the packages that a rule's code imports one of its parameters. Include it last."""

for each in workflow.rules:
    if isinstance(code := each.input.get("code"), list):
        each.set_params(versions=json.dumps(software(code)))
