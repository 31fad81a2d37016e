<?xml version="1.0" encoding="UTF-8"?>
{% macro field(label, entry) %}<qtimetadatafield><fieldlabel>{{ label }}</fieldlabel><fieldentry>{{ entry }}</fieldentry></qtimetadatafield>{% endmacro %}
<questestinterop xmlns="http://www.imsglobal.org/xsd/ims_qtiasiv1p2">
<assessment ident="{{ ident }}" title="{{ title }}">
<qtimetadata>{{ field("cc_maxattempts", 1) }}</qtimetadata>
<section ident="root_section">
{% for question, points, items in groups %}
<section ident="{{ ident }}_{{ question.name }}" title="{{ question.title }}">
<selection_ordering><selection>
<selection_number>1</selection_number>
<selection_extension><points_per_item>{{ points }}</points_per_item></selection_extension>
</selection></selection_ordering>
{% for html, answers in items %}
<item ident="{{ ident }}_{{ question.name }}_{{ loop.index }}" title="{{ question.title }}, variant {{ loop.index }}">
<itemmetadata><qtimetadata>{{ field("question_type", "numerical_question") }}{{ field("points_possible", points) }}</qtimetadata></itemmetadata>
<presentation>
<material><mattext texttype="text/html">{{ ("<div>" ~ html ~ "</div>") | forceescape }}</mattext></material>
<response_str ident="response1" rcardinality="Single"><render_fib fibtype="Decimal"><response_label ident="answer1"/></render_fib></response_str>
</presentation>
<resprocessing>
<outcomes><decvar maxvalue="100" minvalue="0" varname="SCORE" vartype="Decimal"/></outcomes>
{% for exact, low, high in answers %}
<respcondition continue="No">
<conditionvar><or><varequal respident="response1">{{ exact }}</varequal><and><vargte respident="response1">{{ low }}</vargte><varlte respident="response1">{{ high }}</varlte></and></or></conditionvar>
<setvar action="Set" varname="SCORE">100</setvar>
</respcondition>
{% endfor %}
</resprocessing>
</item>
{% endfor %}
</section>
{% endfor %}
</section>
</assessment>
</questestinterop>
