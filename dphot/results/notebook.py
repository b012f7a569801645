"""A result in a notebook, which brings its own styles."""

from dphot.results import wording
from dphot.results.onlookers import who_learned
from dphot.results.outcome import Outcome

# The classes stop MathJax from reading a user's dollar signs as mathematics.
_TEMPLATE = """\
<div class="tex2jax_ignore mathjax_ignore" style="max-width:48em">
<p>Study "{{ result.study }}": {{ wording.settings(result.definition) }}</p>
{% for warning in wording.warnings(result) %}
<p style="border-left:4px solid #c0392b;padding-left:.6em"><strong>{{ warning }}</strong></p>
{% endfor %}
<p><strong>{{ wording.verdict(result) }}</strong> {{ wording.finding(result) }}<br>
{{ wording.evidence(result) }}</p>
<p>{{ wording.table_title(result) }}:</p>
<table>
<thead><tr>{% for title in wording.table_header(result) %}<th>{{ title }}</th>{% endfor %}</tr>
</thead>
<tbody>
{% for row in wording.rows(result) %}
<tr><th>{{ row.name }}</th><td>{{ row.estimate }}</td><td>{{ row.interval }}</td>
<td>{{ row.unit }}</td></tr>
{% endfor %}
</tbody>
</table>
<p>{{ wording.reading(result) }}</p>
<ul>
{% for label, text in wording.facts(result) %}<li>{{ label }}: {{ text }}</li>{% endfor %}
</ul>
<p>Who could learn what:</p>
<ul>
{% for label, text in who_learned(result) %}<li>{{ label }}: {{ text }}</li>{% endfor %}
</ul>
</div>"""


def as_html(result: Outcome) -> str:
    import jinja2  # slow to load, and only a notebook needs it

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(_TEMPLATE).render(
        result=result, wording=wording, who_learned=who_learned
    )
