"""A result in a notebook, which brings its own styles."""

from dphot.results import design, differences, facts, table_one, wording
from dphot.results.onlookers import who_learned
from dphot.results.outcome import Described, Outcome, Released

_MACROS = """\
{% macro table(grid) %}
{% if grid.caption %}<p>{{ grid.caption }}</p>{% endif %}
<table>
<thead><tr><th>{{ grid.corner }}</th>{% for title in grid.header %}<th>{{ title }}</th>{% endfor %}
</tr></thead>
<tbody>
{% for line in grid.lines %}
{% if line.kind == "heading" %}
<tr><th colspan="{{ 1 + grid.header | length }}" style="text-align:left">{{ line.label }}</th></tr>
{% else %}
<tr{% if line.kind == "detail" %} style="opacity:.7"{% endif %}>
<th style="text-align:left{{ ';padding-left:1.5em;font-weight:normal' if line.indented else '' }}">
{{- line.label }}</th>{% for cell in line.cells %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endif %}
{% endfor %}
</tbody>
</table>
{% endmacro %}
{% macro items(lines) %}
<ul>{% for label, text in lines %}<li>{{ label }}: {{ text }}</li>{% endfor %}</ul>
{% endmacro %}
"""
# The classes stop MathJax from reading a user's dollar signs as mathematics.
_START = """\
<div class="tex2jax_ignore mathjax_ignore" style="max-width:48em">
<p>Study "{{ result.study }}": {{ facts.settings(result.definition) }}</p>
{% for warning in facts.warnings(result) %}
<p style="border-left:4px solid #c0392b;padding-left:.6em"><strong>{{ warning }}</strong></p>
{% endfor %}
"""
_TEST = """\
<p><strong>{{ wording.verdict(result) }}</strong> {{ wording.finding(result) }}<br>
{{ wording.evidence(result) }}</p>
<p>{{ differences.heading(result) }}:</p>
{% for grid in differences.grids(result) %}{{ table(grid) }}{% endfor %}
<p>{{ wording.reading(result) }}</p>
"""
_DESCRIPTION = """\
{% if table_one.is_one_count(result.definition) %}
{% set answer, doubt = table_one.answer(result) %}
<p><strong>{{ answer }}</strong> {{ doubt }}</p>
{% else %}
<p>{{ table_one.title(result) }}:</p>
{% for grid in table_one.panels(result) %}{{ table(grid) }}{% endfor %}
<p>{{ table_one.notes(result) | join(" ") }}</p>
{% endif %}
{% if design.clipped(result.definition) %}
<p>Bounds: {{ design.clipped(result.definition) | map("join", ", ") | join("; ") }}</p>
{% endif %}
"""
_END = """\
{{ items(facts.facts(result)) }}
<p>Who could learn what:</p>
{{ items(who_learned(result)) }}
</div>"""


def as_html(result: Outcome) -> str:
    return _render(result, _TEST)


def description_as_html(result: Described) -> str:
    return _render(result, _DESCRIPTION)


def _render(result: Released, body: str) -> str:
    import jinja2  # slow to load, and only a notebook needs it

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    return environment.from_string(_MACROS + _START + body + _END).render(
        result=result,
        design=design,
        differences=differences,
        facts=facts,
        table_one=table_one,
        wording=wording,
        who_learned=who_learned,
    )
