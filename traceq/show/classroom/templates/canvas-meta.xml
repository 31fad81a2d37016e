<?xml version="1.0" encoding="UTF-8"?>
<quiz identifier="{{ ident }}" xmlns="http://canvas.instructure.com/xsd/cccv1p0">
<title>{{ title }}</title>
<quiz_type>assignment</quiz_type>
<points_possible>{{ total }}</points_possible>
<allowed_attempts>1</allowed_attempts>
<show_correct_answers>false</show_correct_answers>
<available>false</available>
</quiz>
